import js from '@eslint/js';
import globals from 'globals';

export default [
  { ignores: ['projects'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
];
