/** First in, first out, in constant time even when a long paste waits in it. */
export class Queue<T> {
  private incoming: T[] = [];
  private outgoing: T[] = [];

  get length(): number {
    return this.incoming.length + this.outgoing.length;
  }

  add(item: T): void {
    this.incoming.push(item);
  }

  /** The queue must not be empty. */
  take(): T {
    if (this.outgoing.length === 0) {
      this.outgoing = this.incoming.reverse();
      this.incoming = [];
    }
    return this.outgoing.pop() as T;
  }
}
