/** The command's stdin, as the guest's keyboard. */
import { UserError } from '../errors';
import type { MachineSession } from '../session';
import { ExitStatus, warn } from './status';

/** Ctrl+C belongs to the guest, so this key ends an interactive run, as it does telnet's. */
const QUIT_KEY = '\x1d';

/** Windows PowerShell writes UTF-16, and marks it so. Neither byte can start UTF-8. */
const ENCODING_BY_FIRST_BYTE: Readonly<Record<number, string>> = {
  0xff: 'utf-16le',
  0xfe: 'utf-16be',
};

/** Settles only if the user quits, or the input is not text. */
export function typeStdin(session: MachineSession): Promise<number> {
  const { stdin } = process;
  if (stdin.isTTY) {
    stdin.setRawMode(true);
    warn('Ctrl+] cuts the power; `poweroff` shuts down');
  }
  let decoder: TextDecoder | undefined;
  let afterReturn = false;
  return new Promise((resolve, reject) => {
    stdin.on('data', (bytes: Buffer) => {
      decoder ??= new TextDecoder(ENCODING_BY_FIRST_BYTE[bytes[0]], { fatal: !stdin.isTTY });
      let text: string;
      try {
        text = decoder.decode(bytes, { stream: true });
      } catch {
        return reject(
          new UserError('stdin is not UTF-8 text: save it as UTF-8, or copy it in with --add'),
        );
      }
      if (stdin.isTTY && text.includes(QUIT_KEY)) {
        process.stdout.write('\n');
        return resolve(ExitStatus.ok);
      }
      // A CRLF cut in two by the pipe is still one Enter.
      session.type(afterReturn ? text.replace(/^\n/, '') : text);
      afterReturn = text.endsWith('\r');
    });
    stdin.on('end', () => session.endInput()).on('error', () => session.endInput());
  });
}
