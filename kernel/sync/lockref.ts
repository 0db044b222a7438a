/**
 * A reference count and the spinlock that guards it. While nobody holds the lock, the count can
 * change without taking it; so holding the lock is how one freezes the count.
 */
import { spin_is_locked, spin_lock, spin_unlock, spinlock_create, type Spinlock } from './spinlock';

/** The count of an object that is being destroyed. */
const DEAD = -128;

export interface Lockref {
  readonly lock: Spinlock;
  count: number;
}

export function lockref_create(name: string, count: number): Lockref {
  return { lock: spinlock_create(name), count };
}

export function lockref_inc(ref: Lockref): void {
  add_if_at_least(ref, +1, -Infinity);
}

/** Takes a reference only if somebody still has one. */
export function lockref_inc_not_zero(ref: Lockref): boolean {
  return add_if_at_least(ref, +1, 1);
}

export function lockref_inc_not_dead(ref: Lockref): boolean {
  return add_if_at_least(ref, +1, 0);
}

/** Drops a reference and returns the new count, or -1 if there was none to drop. */
export function lockref_dec(ref: Lockref): number {
  return add_if_at_least(ref, -1, 1) ? ref.count : -1;
}

/** Drops a reference only if it is not the last. */
export function lockref_dec_not_zero(ref: Lockref): boolean {
  return add_if_at_least(ref, -1, 2);
}

/** Drops a reference, unless it is the last: then it returns false with the lock held. */
export function lockref_dec_or_lock_not_zero(ref: Lockref): boolean {
  if (lockref_dec_not_zero(ref)) return true;
  spin_lock(ref.lock);
  return false;
}

/** Refuses all new references. The caller holds the lock. */
export function lockref_mark_dead(ref: Lockref): void {
  ref.count = DEAD;
}

function add_if_at_least(ref: Lockref, change: number, minimum: number): boolean {
  // Only a HAL call can be interrupted, so the fast path is as atomic as one `lock cmpxchg`.
  const slow_path = spin_is_locked(ref.lock);
  if (slow_path) spin_lock(ref.lock);
  const allowed = ref.count >= minimum;
  if (allowed) ref.count += change;
  if (slow_path) spin_unlock(ref.lock);
  return allowed;
}
