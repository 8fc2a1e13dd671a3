// Clients with one fault each. `caught` is a case that the fault must fail, without `client/` and the
// transformer. Each function in `change` replaces a part, and gets the right one as its first argument.
import { calls } from './calls.mjs';
import { streams } from './streams.mjs';
import { sockets } from './sockets.mjs';

export const broken = { ...calls, ...streams, ...sockets };
