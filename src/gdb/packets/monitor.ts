import { InputError } from '../../sim/errors.js';
import { FAILED, fromHex, OK } from '../codec.js';
import { runMonitor } from '../monitor/monitor.js';
import { splitCommands } from '../monitor/words.js';
import type { Handlers } from './handler.js';

export const monitorPackets: Handlers = {
  async qRcmd(args, session) {
    const line = fromHex(args).toString();
    const { probe, control } = session;
    // A command may set the target running.
    control?.applyPoints();
    try {
      await runMonitor(splitCommands(line), probe, {
        print: (text) => session.print(text),
        observer: probe.controlled && !control,
      });
      return OK;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      session.print(`${error.message}\n`);
      return FAILED;
    } finally {
      control?.printNotices();
    }
  },
};
