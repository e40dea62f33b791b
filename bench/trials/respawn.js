// respawn.js SCRIPT COUNT [sweep]: the least supervisor that spawn() allows, with no tree, no limits and no log. With
// "sweep" it also looks for descendants that have left a child's process group, as `evisor run` does.
import { reapOrphans, spawn } from 'evisor';

const [script, count, sweep] = process.argv.slice(2);
if (sweep) reapOrphans();
const start = () => spawn(script).exited.then(start);
for (let index = 0; index < Number(count); index++) start();
