module.exports = require('./select.cjs')(
  [
    ...['timer', 'io', 'signal', 'child', 'stat'].map((name) => `test/watchers/${name}.test.js`),
    ...['start', 'talk', 'options'].map((name) => `test/process/${name}.test.js`),
    'test/supervisor/readiness.test.js',
  ],
  {
    'koffi is installed for x64 only': ['other code has reaped the child'],
    'the namespace has only one user': ['changes user and group', "only from the child's own user"],
    'a pause of a second would fail it': ['for as long as it reports'],
    'too slow under qemu': ['10,000', '400 MB'],
  },
);
