import { Observable } from 'rxjs';
import { andThen, type Awaitable, isThenable } from '../../utils.js';
import { HIDDEN } from '../transports/channel.js';

type Outcome = { failed: boolean; value: unknown };

function attempt(work: (input: unknown) => Awaitable<unknown>, input: unknown): Outcome | Promise<Outcome> {
  const failure = (value: unknown): Outcome => ({ failed: true, value });
  try {
    const result = work(input);
    if (!isThenable(result)) return { failed: false, value: result };
    return Promise.resolve(result).then((value) => ({ failed: false, value }), failure);
  } catch (error) {
    return failure(error);
  }
}

/**
 * Maps emissions and errors, perhaps asynchronously, and delivers them in their order. Unlike
 * `concatMap`, it starts on each at once, makes no promise for synchronous work, and doesn't let
 * an error overtake the emissions before it. An emission that is mapped to `HIDDEN` is left out.
 *
 * An emission may be a promise, as `map(async …)` gives. Nest would send its value, so that is what is mapped.
 */
export function mapInOrder(
  source: Observable<unknown>,
  mapValue: (value: unknown) => Awaitable<unknown>,
  mapError: (error: unknown) => Awaitable<unknown>,
): Observable<unknown> {
  const mapSettled = (value: unknown): Awaitable<unknown> => andThen(value, mapValue);

  return new Observable((subscriber) => {
    /** The delivery that the next one must wait for, if any is pending. */
    let last: Promise<void> | undefined;

    function inTurn(outcome: Outcome | Promise<Outcome>, deliver: (outcome: Outcome) => Awaitable<void>): void {
      const mustWait = last !== undefined || outcome instanceof Promise;
      const turn = mustWait ? Promise.all([outcome, last]).then(([ready]) => deliver(ready)) : deliver(outcome);
      if (!(turn instanceof Promise)) return;
      const mine: Promise<void> = turn.then(() => {
        if (last === mine) last = undefined;
      });
      last = mine;
    }

    function deliver({ failed, value }: Outcome): Awaitable<void> {
      if (!failed) return value === HIDDEN ? undefined : subscriber.next(value);
      const mapped = attempt(mapError, value);
      return mapped instanceof Promise
        ? mapped.then((ready) => subscriber.error(ready.value))
        : subscriber.error(mapped.value);
    }

    return source.subscribe({
      next: (value) => inTurn(attempt(mapSettled, value), deliver),
      error: (value: unknown) => inTurn({ failed: true, value }, deliver),
      complete: () => inTurn({ failed: false, value: undefined }, () => subscriber.complete()),
    });
  });
}
