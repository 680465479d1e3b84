import { UNSUPPORTED } from '../codec.js';
import type { Handler } from './handler.js';
import { breakpointPackets } from './breakpoints.js';
import { descriptionPackets } from './description.js';
import { handshakePackets } from './handshake.js';
import { lifecyclePackets } from './lifecycle.js';
import { memoryPackets } from './memory.js';
import { monitorPackets } from './monitor.js';
import { motionPackets } from './motion.js';
import { registerPackets } from './registers.js';
import { threadPackets } from './threads.js';

const HANDLERS = new Map(
  [
    breakpointPackets,
    descriptionPackets,
    handshakePackets,
    lifecyclePackets,
    memoryPackets,
    monitorPackets,
    motionPackets,
    registerPackets,
    threadPackets,
  ].flatMap((family) => Object.entries(family)),
);

/** Names are one character, but for those that start with `q`, `Q` or `v`, and `bs` and `bc`. */
const NAME = /^(qThreadStopInfo|[qQv][A-Za-z]*\??|b[sc]$)[:;,]?|^[^]/;

export const dispatch: Handler = (payload, session) => {
  const [head = '', name = head] = NAME.exec(payload) ?? [];
  const handler = HANDLERS.get(name);
  return handler ? handler(payload.slice(head.length), session) : UNSUPPORTED;
};
