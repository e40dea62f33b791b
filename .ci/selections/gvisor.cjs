module.exports = require('./select.cjs')(
  [
    ...['start', 'talk', 'leftovers', 'options', 'outlet'].map((name) => `test/process/${name}.test.js`),
    ...['kinds', 'readiness', 'running', 'services', 'upgrade'].map((name) => `test/supervisor/${name}.test.js`),
  ],
  {
    "gVisor's lifeline kills only the leader": ['dies with its owner'],
    "Debian's gVisor has no subreaper": ['reapOrphans()'],
    "gVisor's terminals send no signals and report no hang-up": [
      'controlling terminal',
      'full terminal that the child has closed',
      'Ctrl-C in its terminal',
    ],
    'gVisor lacks fields of /proc, the owner of a pipe, and E2BIG': [
      'a clean start',
      'when descriptors run out',
      'still lets the child open /dev/stdout',
      'names what was in the way',
    ],
    'a pause of a second would fail it': ['for as long as it reports'],
    'too slow under gVisor': [
      '10,000',
      '400 MB',
      'twenty reloads',
      'a hundred quiet',
      'in bounded memory',
      'bout of chaos',
    ],
  },
);
