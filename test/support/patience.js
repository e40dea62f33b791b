// A helper that gives up says more than mocha's timeout does, so it does so sooner. Runs that are slower, such as those
// under an emulator, have a longer timeout, and the helpers' limits grow with it.
const [USUAL, LONGEST] = [30000, 60000];

let timeout = USUAL;

export function followTimeout(test) {
  timeout = Math.min(Math.max(test.timeout(), USUAL), LONGEST);
}

/** Milliseconds to wait for one thing to happen. */
export const longestWait = () => timeout / 3;

/** Milliseconds after which a program is taken to hang. */
export const longestRun = () => timeout - 5000;
