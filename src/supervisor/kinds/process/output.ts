import type { Feature } from './feature.js';

/** Tells of each line that the process writes, and looks among them for `ready: { line }`. */
export const output: Feature = {
  name: 'output',
  options: [],
  read(spec, { readiness, options }) {
    const isRead = options.pty || [options.stdout, options.stderr].some((to) => !to || to === 'pipe');
    if (readiness.by === 'line' && !isRead) {
      spec.refuse('ready', "cannot wait for a line unless stdout or stderr is 'pipe'");
    }
    return (run) => ({
      started() {
        for (const stream of ['stdout', 'stderr'] as const) {
          run.process.on(stream, (line) => {
            run.host.emit('output', { stream, line });
            if (!run.isReady && readiness.by === 'line' && readiness.matches(line)) run.becomeReady();
          });
        }
      },
    });
  },
};
