import { stripVTControlCharacters } from 'node:util';
import { checkChoice, checkInteger, isObject } from '../../loop/index.js';
import { formatSeconds } from '../report/wording.js';
import { checkText, type Reader, toFiniteSeconds } from '../spec/reader.js';
import { PROBE_KINDS, PROBE_OPTIONS, type ProbePlan, readProbe } from './probes.js';

/** How a process shows that it is ready. `awaits` follows "waiting for". */
export type Readiness =
  | { readonly by: 'launch' | 'exit'; readonly awaits?: undefined }
  | { readonly by: 'notify' | 'ipc' | 'uptime'; readonly awaits: string }
  | { readonly by: 'fd'; readonly awaits: string; readonly fd: number }
  | { readonly by: 'line'; readonly awaits: string; matches(line: string): boolean }
  | { readonly by: 'probe'; readonly awaits: string; readonly probe: ProbePlan };

const BY_NAME: Record<string, Readiness> = {
  exit: { by: 'exit' },
  notify: { by: 'notify', awaits: 'READY=1 on NOTIFY_SOCKET' },
  ipc: { by: 'ipc', awaits: "process.send('ready')" },
};

/** `firstFreeFd` is the lowest descriptor that the process is not otherwise given. */
export function readProcessReadiness(spec: Reader, firstFreeFd: number): Readiness {
  const after = spec.has('ready') ? undefined : spec.get('readyAfter', toFiniteSeconds);
  if (after) return { by: 'uptime', awaits: `it to stay up for ${formatSeconds(after)}` };
  if (!isObject(spec.values.ready)) {
    return (
      spec.get('ready', (value, name) => BY_NAME[checkChoice(value, name, Object.keys(BY_NAME))]) ?? { by: 'launch' }
    );
  }
  return spec.within('ready', [...PROBE_OPTIONS, 'line', 'fd'], (ready): Readiness => {
    const form = ready.oneOf([...PROBE_KINDS, 'line', 'fd']);
    if (form === 'line') return ready.allow(['line']).need('line', byLine);
    if (form === 'fd') {
      const fd = ready.allow(['fd']).need('fd', (value, name) => checkInteger(value, name, firstFreeFd, 1023));
      return { by: 'fd', fd, awaits: `a newline on descriptor ${fd}` };
    }
    const probe = readProbe(ready);
    return { by: 'probe', probe, awaits: probe.awaits };
  })!;
}

function byLine(value: unknown, name: string): Readiness {
  const pattern = value instanceof RegExp ? value : checkText(value, name);
  const expression = toExpression(pattern);
  return {
    by: 'line',
    awaits: `a line of output that matches ${typeof pattern === 'string' ? JSON.stringify(pattern) : pattern}`,
    matches(line) {
      const plain = stripVTControlCharacters(line);
      return (typeof pattern === 'string' && plain.includes(pattern)) || (expression?.test(plain) ?? false);
    },
  };
}

// A file can hold only strings, so a string may be meant either as it stands or as an expression.
function toExpression(pattern: string | RegExp): RegExp | null {
  if (pattern instanceof RegExp) return new RegExp(pattern, pattern.flags.replace(/[gy]/g, ''));
  try {
    return new RegExp(pattern);
  } catch {
    return null;
  }
}
