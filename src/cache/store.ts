import { randomUUID } from 'node:crypto';
import { Logger } from '@nestjs/common';
import { isObject } from '../utils.js';

export interface CacheManager {
  get(key: string): Promise<unknown>;
  set(key: string, value: unknown, ttl?: number): Promise<unknown>;
}

export interface CacheEntry {
  /** As JSON, so that every store gives back the same bytes. */
  readonly body: string;
  readonly personal: boolean;
}

const EDITION = 'fieldsets:edition:';

// A Redis client that is reconnecting queues commands instead of failing them.
const TIMEOUT_MS = 250;
const PAUSE_MS = 1000;

/** A cache that can't fail or hold up a request: when in trouble it is left alone for a moment. */
export class ForgivingStore {
  private pausedUntil = 0;

  constructor(private readonly manager: CacheManager) {}

  async get(key: string): Promise<CacheEntry | undefined> {
    const entry = await this.attempt(() => this.manager.get(key));
    return isObject(entry) && typeof entry.body === 'string' ? (entry as unknown as CacheEntry) : undefined;
  }

  async set(key: string, entry: CacheEntry, ttl: number | undefined): Promise<void> {
    await this.attempt(() => this.manager.set(key, entry, ttl));
  }

  /**
   * A `@CacheKey` has an entry for each viewer and selection, and no store can list them. So the key itself holds a
   * random text, its edition, which is part of their keys. Deleting it puts them all out of reach.
   */
  async editionOf(key: string, ttl: number | undefined): Promise<string | undefined> {
    const edition = await this.attempt(async () => {
      const current = await this.manager.get(key);
      if (typeof current === 'string' && current.startsWith(EDITION)) return current;
      const fresh = EDITION + randomUUID();
      await this.manager.set(key, fresh, ttl);
      return fresh;
    });
    return edition as string | undefined;
  }

  private async attempt(work: () => Promise<unknown>): Promise<unknown> {
    if (Date.now() < this.pausedUntil) return undefined;
    let timer: NodeJS.Timeout | undefined;
    const timeout = new Promise((_, reject) => {
      timer = setTimeout(() => reject(new Error(`no answer in ${TIMEOUT_MS} ms`)), TIMEOUT_MS);
    });
    try {
      return await Promise.race([work(), timeout]);
    } catch (error) {
      const isNewFailure = Date.now() >= this.pausedUntil;
      if (isNewFailure) new Logger('Fieldsets').warn(`The cache failed, so responses go uncached: ${String(error)}`);
      this.pausedUntil = Date.now() + PAUSE_MS;
      return undefined;
    } finally {
      clearTimeout(timer);
    }
  }
}
