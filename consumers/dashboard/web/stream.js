// The server's events, with a connection that mends itself.

// The server speaks every second. A link that died silently shows only as a long pause.
const LONGEST_PAUSE = 8000;
const RETRY_AFTER = 1500;

export class EventStream {
  #onEvent;
  #onLoss;
  #query = null;
  #source;
  #timer;

  constructor(onEvent, onLoss) {
    [this.#onEvent, this.#onLoss] = [onEvent, onLoss];
    // A browser allows a host six connections, so tabs in the background give theirs up.
    document.addEventListener("visibilitychange", () => this.#open());
  }

  follow(query) {
    if (query === this.#query) return;
    this.#query = query;
    this.#open();
  }

  #open() {
    this.#close();
    if (document.hidden) return;
    this.#source = new EventSource(`api/events?${this.#query}`);
    this.#source.onerror = () => this.#lose();
    this.#source.onmessage = (event) => {
      this.#after(LONGEST_PAUSE, () => this.#lose());
      this.#onEvent(JSON.parse(event.data));
    };
    this.#after(LONGEST_PAUSE, () => this.#lose());
  }

  #lose() {
    const refused = this.#source.readyState === EventSource.CLOSED;
    this.#close();
    this.#onLoss(refused);
    this.#after(RETRY_AFTER, () => this.#open());
  }

  #close() {
    this.#source?.close();
    clearTimeout(this.#timer);
  }

  #after(delay, action) {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(action, delay);
  }
}
