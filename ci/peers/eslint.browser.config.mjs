// For the script of the HTML report. ESLint sees only files below where it runs, so run it at the root.
import js from '@eslint/js';
import globals from 'globals';

export default [
  js.configs.recommended,
  { languageOptions: { sourceType: 'script', globals: globals.browser } },
];
