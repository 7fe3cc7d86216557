import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

const nodeRed = {
  regex: '^(node-red|@node-red/)|(^|/)nodes/',
  message: 'Nothing in src/ knows Node-RED.',
};

const BASICS = ['errors', 'lists', 'message', 'paging', 'problem-notice', 'recent', 'sizes', 'time'];

/** Lets the files of one core folder import from the listed neighbours and no others. */
const layer = (folder, ...below) =>
  [1, 2].map((depth) => ({
    files: [`src/${folder}${'/*'.repeat(depth)}.ts`],
    rules: {
      'no-restricted-imports': [
        'error',
        {
          patterns: [
            nodeRed,
            {
              regex: `^(\\.\\./){${depth}}(?!(${[...BASICS, ...below].join('|')})(/|$))`,
              message: 'Imports run one way: nodes, then features, then delivery, template and store.',
            },
          ],
        },
      ],
    },
  }));

export default defineConfig(
  { ignores: ['dist', '.demo', '.cache'] },
  js.configs.recommended,
  { files: ['**/*.{js,cjs,mjs}'], languageOptions: { globals: globals.node } },
  { files: ['test/**'], languageOptions: { globals: globals.mocha } },
  { files: ['test/support/whatsapp/page.js'], languageOptions: { globals: globals.browser } },
  {
    files: ['test/editor/**', 'test/package/**', 'test/support/browser.mjs'],
    languageOptions: { globals: { RED: 'readonly' } },
  },
  {
    files: ['**/*.ts'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { project: ['tsconfig.json', 'tsconfig.editor.json'] } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-unused-vars': ['error', { ignoreRestSiblings: true }],
      // A late require() of a project file is how heavy libraries load on first use.
      '@typescript-eslint/no-require-imports': ['error', { allow: ['^\\.'] }],
    },
  },
  { files: ['src/**/*.ts'], rules: { 'no-restricted-imports': ['error', { patterns: [nodeRed] }] } },
  layer('store'),
  layer('template'),
  layer('http', 'settings'),
  layer('rest', 'http', 'zones'),
  layer('delivery', 'store', 'http'),
);
