/** The outcome of something that is expected to fail now and then. Narrow it with `ok`, or use its methods. */
export type Result<T, E> = Ok<T, E> | Err<T, E>;

abstract class Outcome<T, E> {
  abstract match<A, B = A>(cases: { ok: (value: T) => A; err: (error: E) => B }): A | B;

  /** Continues with a step that can fail too. */
  andThen<U, F>(next: (value: T) => Result<U, F>): Result<U, E | F> {
    return this.match<Result<U, E | F>>({ ok: next, err });
  }

  map<U>(change: (value: T) => U): Result<U, E> {
    return this.andThen((value) => ok(change(value)));
  }

  /** Handles a failure: return `ok(…)` to go on, or `err(…)` to keep failing. */
  recover<U, F>(handle: (error: E) => Result<U, F>): Result<T | U, F> {
    return this.match<Result<T | U, F>>({ ok, err: handle });
  }

  /** Returns the value, or throws the error. */
  unwrap(): T {
    return this.match({
      ok: (value) => value,
      err: (error) => {
        throw error;
      },
    });
  }
}

class Ok<T, E> extends Outcome<T, E> {
  readonly ok = true;
  constructor(readonly value: T) {
    super();
  }
  match<A, B = A>(cases: { ok: (value: T) => A; err: (error: E) => B }): A | B {
    return cases.ok(this.value);
  }
}

class Err<T, E> extends Outcome<T, E> {
  readonly ok = false;
  constructor(readonly error: E) {
    super();
  }
  match<A, B = A>(cases: { ok: (value: T) => A; err: (error: E) => B }): A | B {
    return cases.err(this.error);
  }
}

export function ok<T>(value: T): Result<T, never> {
  return new Ok<T, never>(value);
}

export function err<E>(error: E): Result<never, E> {
  return new Err<never, E>(error);
}
