/** The Debug Adapter Protocol's wire format: a Content-Length header, a blank line, then JSON. */

const HEADER_END = '\r\n\r\n';
const CONTENT_LENGTH = /Content-Length: (\d+)/;

export function frame(message: unknown): string {
  const json = JSON.stringify(message);
  return `Content-Length: ${Buffer.byteLength(json)}${HEADER_END}${json}`;
}

/** Turns a byte stream, cut anywhere, back into messages. */
export class FrameReader<Message> {
  private chunks: Buffer[] = [];
  private buffered = 0;
  private bodyLength: number | undefined;

  push(chunk: Buffer): Message[] {
    this.chunks.push(chunk);
    this.buffered += chunk.length;
    const messages: Message[] = [];
    // A picture of the screen comes in many chunks: join them once, when all are here.
    while (this.buffered >= (this.bodyLength ?? 1)) {
      const data = Buffer.concat(this.chunks);
      if (this.bodyLength === undefined) {
        const end = data.indexOf(HEADER_END);
        if (end < 0) break;
        const length = CONTENT_LENGTH.exec(data.toString('latin1', 0, end))?.[1];
        this.bodyLength = length === undefined ? undefined : Number(length);
        this.keep(data.subarray(end + HEADER_END.length));
      } else {
        messages.push(JSON.parse(data.toString('utf8', 0, this.bodyLength)) as Message);
        this.keep(data.subarray(this.bodyLength));
        this.bodyLength = undefined;
      }
    }
    return messages;
  }

  private keep(rest: Buffer): void {
    this.chunks = [rest];
    this.buffered = rest.length;
  }
}
