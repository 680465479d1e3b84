import { FAILED } from '../codec.js';
import type { Reply } from '../connection.js';
import type { RunControl } from '../run-control.js';
import type { Session } from '../session.js';

/** `args` is what follows the packet's name and its separator. */
export type Handler = (args: string, session: Session) => Reply | Promise<Reply>;

/** A family of packets, by name. */
export type Handlers = Readonly<Record<string, Handler>>;

/** For a packet that changes the target, which an observer may not, until the controlling client has gone. */
export function controlling(
  handler: (args: string, session: Session, control: RunControl) => Reply,
): Handler {
  return (args, session) => {
    const control = session.takeControl();
    return control ? handler(args, session, control) : FAILED;
  };
}
