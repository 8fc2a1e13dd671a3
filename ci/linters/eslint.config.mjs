// ESLint sees only files below where it runs, so `ci/lint` runs it at the repository's root.
import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

const inBrowser = ['harness/src/report/html.js'];

export default defineConfig(
  js.configs.recommended,
  { ignores: inBrowser, languageOptions: { globals: globals.node } },
  { files: inBrowser, languageOptions: { sourceType: 'script', globals: globals.browser } },
  { files: ['**/*.{ts,tsx,mts,cts}'], extends: [typescript.configs.recommended] },
);
