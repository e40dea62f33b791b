module.exports = require('./select.cjs')(
  [
    ...['timer', 'io', 'signal', 'child', 'stat'].map((name) => `test/watchers/${name}.test.js`),
    ...['start', 'talk', 'options'].map((name) => `test/process/${name}.test.js`),
    'test/supervisor/readiness.test.js',
  ],
  {
    'too slow under qemu': ['10,000', '400 MB'],
  },
);
