/** What is looked for in a folder, in this order. */
export const DEFAULT_FILES = [
  'evisor.yaml',
  'evisor.yml',
  'evisor.json',
  'evisor.config.js',
  'evisor.config.mjs',
  'Procfile',
  'ecosystem.config.js',
  'ecosystem.config.cjs',
  'ecosystem.config.mjs',
  'supervisord.conf',
];
