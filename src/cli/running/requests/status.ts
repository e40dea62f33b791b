import type { Report } from '../../control/protocol.js';
import { toReport } from '../../control/report.js';
import type { Handler } from '../handler.js';

export const status: Handler<{ tree: Report }> = async ({ app }) => ({ tree: await toReport(app.status()) });
