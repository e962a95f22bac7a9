<?php

declare(strict_types=1);

namespace Ephpm\Compat\Tests;

use Ephpm\Compat\Laravel;
use Ephpm\Compat\Stock;
use Ephpm\Testing\DaemonTestCase;
use Illuminate\Cache\RateLimiter;
use Illuminate\Cache\Repository;
use Illuminate\Foundation\Application;
use Illuminate\Session\Store;

/** Laravel's own Redis cache store, and the sessions, locks and limiters that stand on it. */
final class LaravelCacheTest extends DaemonTestCase
{
    private const STORED = Laravel::PREFIX . 'cache:';

    private Application $app;
    private Application $otherApp;
    private Repository $cache;
    private Repository $otherCache;

    protected function setUp(): void
    {
        parent::setUp();
        $this->app = Laravel::application($this->daemon->port);
        $this->otherApp = Laravel::application(Stock::otherNode()->port);
        $this->cache = $this->app['cache']->store();
        $this->otherCache = $this->otherApp['cache']->store();
        $this->redis->select(1);
    }

    public function testValuesComeBackUntilTheyExpire(): void
    {
        $value = ['bytes' => "\0\xff\r\n", 'large' => str_repeat('page ', 100_000)];
        self::assertTrue($this->cache->put('brief', $value, 600));
        self::assertTrue($this->cache->forever('lasting', 'kept'));
        self::assertSame($value, $this->otherCache->get('brief'));

        Stock::age($this->redis, 600);
        self::assertSame(['brief' => null, 'lasting' => 'kept'], $this->otherCache->many(['brief', 'lasting']));
        self::assertSame([true, false], [$this->cache->forget('lasting'), $this->cache->forget('lasting')]);
    }

    public function testAddKeepsTheFirstValue(): void
    {
        self::assertTrue($this->cache->add('k', 'first', 600));
        self::assertFalse($this->otherCache->add('k', 'second', 600));
        self::assertSame('first', $this->otherCache->get('k'));
        self::assertEqualsWithDelta(600, $this->redis->ttl(self::STORED . 'k'), 100);
    }

    public function testPutManyStoresEveryValueWithItsLifetime(): void
    {
        $values = ['a' => 'x', 'b' => [1, 2], 'c' => 'z'];
        self::assertTrue($this->cache->putMany($values, 600));
        self::assertSame($values, $this->otherCache->many(['a', 'b', 'c']));
        Stock::age($this->redis, 600);
        self::assertSame([], $this->keys());
    }

    public function testACounterKeepsItsLifetime(): void
    {
        $this->cache->put('n', 0, 600);
        self::assertSame([5, 3], [$this->cache->increment('n', 5), $this->otherCache->decrement('n', 2)]);
        self::assertEqualsWithDelta(600, $this->redis->ttl(self::STORED . 'n'), 100);
    }

    public function testFlushingATagRemovesItsEntriesAndNoOthers(): void
    {
        $this->cache->tags(['people', 'artists'])->put('john', 'painter', 600);
        $this->cache->tags(['people', 'artists'])->forever('mary', 'singer');
        $this->cache->tags(['people', 'authors'])->put('anne', 'poet', 600);
        self::assertSame('painter', $this->otherCache->tags(['people', 'artists'])->get('john'));

        $this->otherCache->tags('artists')->flush();
        self::assertNull($this->cache->tags(['people', 'artists'])->get('john'));
        self::assertSame([], [...$this->keys('*:john'), ...$this->keys('*:mary')]);
        self::assertSame('poet', $this->cache->tags(['people', 'authors'])->get('anne'));
    }

    public function testOnlyItsOwnerReleasesALock(): void
    {
        $lock = $this->cache->lock('report', 600);
        $rival = $this->otherCache->lock('report', 600);
        self::assertSame([true, false, false], [$lock->get(), $rival->get(), $rival->release()]);
        self::assertTrue($this->otherCache->restoreLock('report', $lock->owner())->release());
        self::assertTrue($rival->get());

        $this->redis->select(0);
        Stock::age($this->redis, 600);
        self::assertSame('ran', $lock->get(static fn (): string => 'ran'));
        self::assertSame([], $this->keys());
    }

    public function testASessionOutlivesACacheFlushAndEndsOnLogout(): void
    {
        $session = self::session($this->app, null);
        $session->put('user', 42);
        $session->save();
        $id = $session->getId();
        $this->cache->put('page', 'html', 600);

        self::assertTrue($this->cache->flush());
        self::assertNull($this->otherCache->get('page'));
        $resumed = self::session($this->otherApp, $id);
        self::assertSame(42, $resumed->get('user'));
        $this->redis->select(0);
        self::assertEqualsWithDelta(7200, $this->redis->ttl(self::STORED . $id), 100);

        $resumed->invalidate();
        self::assertSame([], $this->keys());
    }

    public function testTheRateLimiterLocksOutForItsPeriodOnly(): void
    {
        $limiters = [new RateLimiter($this->cache), new RateLimiter($this->otherCache)];
        $attempt = static fn (int $n): bool => $limiters[$n % 2]->attempt('login', 3, static fn (): bool => true, 600);
        self::assertSame([true, true, true, false, false], array_map($attempt, range(0, 4)));
        self::assertEqualsWithDelta(600, $limiters[0]->availableIn('login'), 100);

        Stock::age($this->redis, 600);
        self::assertTrue($attempt(0));
        self::assertSame(2, $limiters[1]->remaining('login', 3));
    }

    public function testThrottleAllowsSoManyInAPeriod(): void
    {
        $attempt = static fn (Application $app): string => $app['redis']->throttle('api')->allow(2)->every(600)
            ->block(0)->then(static fn (): string => 'ran', static fn (): string => 'refused');
        self::assertSame(['ran', 'ran', 'refused'], array_map($attempt, [$this->app, $this->otherApp, $this->app]));
    }

    public function testFunnelAllowsSoManyAtOnce(): void
    {
        $enter = static fn (Application $app, callable $inside): string => $app['redis']->funnel('export')->limit(2)
            ->block(0)->then(static fn (): string => "in {$inside()}", static fn (): string => 'refused');
        $third = fn (): string => $enter($this->app, static fn (): string => 'third');
        $second = fn (): string => $enter($this->otherApp, $third);

        self::assertSame('in in refused', $enter($this->app, $second));
        self::assertSame('in in third', $second());
    }

    private static function session(Application $app, ?string $id): Store
    {
        $session = $app['session']->driver();
        $session->setId($id);
        $session->start();
        return $session;
    }
}
