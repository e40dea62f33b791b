import type { ChildAction } from '../../control/protocol.js';
import { type Handler, textIn } from '../handler.js';

export function actOnChild(action: ChildAction): Handler {
  return (service, request) => {
    const id = textIn(request, 'id');
    return service.logged(`${action} ${id}`, async () => {
      service.checkNotStopping();
      if (service.app.child(id)) service.attend();
      service.project.enter();
      await service.app[`${action}Child`](id);
      return {};
    });
  };
}
