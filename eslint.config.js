const js = require('@eslint/js');
const globals = require('globals');
const ts = require('typescript-eslint');

/** Imports point one way: cli → schema, repositories → dialects → hydration → entities. */
const mayNotImport = {
  errors: ['entities', 'hydration', 'dialects', 'repositories', 'schema', 'cli'],
  entities: ['hydration', 'dialects', 'repositories', 'schema', 'cli'],
  hydration: ['dialects', 'repositories', 'schema', 'cli'],
  dialects: ['repositories', 'schema', 'cli'],
  repositories: ['cli'],
  schema: ['repositories', 'cli'],
};

module.exports = ts.config(
  { ignores: ['dist', 'coverage', '.scratch', 'example/.cache', 'test/fixtures/formats'] },
  js.configs.recommended,
  ts.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: { '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }] },
  },
  { files: ['**/*.js', '**/*.cjs'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
  {
    files: ['test/**'],
    languageOptions: { globals: globals.jest },
    rules: { '@typescript-eslint/no-explicit-any': 'off', '@typescript-eslint/no-require-imports': 'off' },
  },
  {
    files: ['src/**'],
    rules: { '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }] },
  },
  Object.entries(mayNotImport).map(([layer, others]) => ({
    files: [`src/${layer}/**`],
    rules: { 'no-restricted-imports': ['error', { patterns: others.map((other) => `**/../${other}/**`) }] },
  })),
);
