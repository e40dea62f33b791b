import type { Handler } from '../handler.js';

export const upgrade: Handler = async (service) => {
  await service.upgrade();
  return {};
};
