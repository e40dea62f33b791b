// The door of this layer: all that the supervisor may take from it. The rest runs in the children.
export * from './protocol.js';
