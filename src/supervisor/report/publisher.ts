import type { SupervisorEvent } from './events.js';

/** Where a tree's events go. It never throws. */
export interface Publisher {
  emit(event: SupervisorEvent): void;
}
