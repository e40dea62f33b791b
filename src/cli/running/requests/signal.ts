import { type Handler, textIn } from '../handler.js';

export const signal: Handler<{ pids: number[] }> = (service, request) => {
  const [id, name] = [textIn(request, 'id'), textIn(request, 'signal')];
  return service.logged(`send ${name} to ${id}`, () => {
    const paths = service.app.signalChild(id, /^\d+$/.test(name) ? Number(name) : name);
    return Promise.resolve({ pids: paths.flatMap((path) => service.app.child(path)?.pid ?? []) });
  });
};
