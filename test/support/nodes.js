import { delimiter } from 'node:path';

/** The Nodes that a test should try: this one, and those whose paths are in `EVISOR_TEST_NODES`. */
export function otherNodes() {
  return [...new Set([process.execPath, ...(process.env.EVISOR_TEST_NODES?.split(delimiter) ?? [])])].filter(Boolean);
}
