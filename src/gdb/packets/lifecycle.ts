import { FAILED, OK } from '../codec.js';
import type { RunControl } from '../run-control.js';
import type { Session } from '../session.js';
import { stopReply } from '../stop-reply.js';
import type { Handlers } from './handler.js';

/** The nearest thing to killing a program, and to starting one: the chip waits at its reset vector. */
function reset({ target }: Session, control: RunControl | undefined): void {
  if (!control) return;
  control.restart();
  control.clearPoints();
  target.reset();
}

function stopped({ threads }: Session): string {
  return stopReply({ kind: 'step' }, threads);
}

export const lifecyclePackets: Handlers = {
  '?'(_, session) {
    session.control?.restart();
    return stopped(session);
  },
  vAttach(_, session) {
    session.takeControl()?.restart();
    return stopped(session);
  },
  vRun(_, session) {
    reset(session, session.takeControl());
    return session.control ? stopped(session) : FAILED;
  },
  R: (_, session) => void reset(session, session.takeControl()),
  vKill(_, session) {
    reset(session, session.control);
    return OK;
  },
  k(_, session) {
    reset(session, session.control);
    // LLDB waits for this reply. GDB sends `vKill` instead.
    session.connection.send('X09');
    if (!session.extended) session.connection.close();
    return undefined;
  },
  D(_, session) {
    if (session.control) {
      session.releaseControl();
      session.probe.runUnattended();
    }
    return OK;
  },
};
