<?php

declare(strict_types=1);

namespace Ephpm\Compat\Tests;

use Ephpm\Compat\Stock;
use Ephpm\Testing\DaemonTestCase;
use Symfony\Component\HttpFoundation\Session\Storage\Handler\RedisSessionHandler;
use Symfony\Component\Lock;
use Symfony\Component\Semaphore;

/** Symfony's Redis stores for locks, semaphores and sessions. */
final class SymfonyStoresTest extends DaemonTestCase
{
    public function testALockExcludesUntilItIsReleased(): void
    {
        [$lock, $rival] = $this->locks();
        self::assertSame([true, false], [$lock->acquire(), $rival->acquire()]);
        $rival->release();
        self::assertSame([true, false], [$lock->isAcquired(), $rival->isAcquired()]);

        $lock->refresh(3600);
        self::assertEqualsWithDelta(3600, $this->redis->ttl('invoice'), 100);
        $lock->release();
        self::assertSame([], $this->keys());
        self::assertTrue($rival->acquire());
    }

    public function testReadersShareALockAndTheLastOneMayWrite(): void
    {
        [$first, $second] = $this->locks();
        self::assertSame([true, true, false], [$first->acquireRead(), $second->acquireRead(), $first->acquire()]);
        $second->release();
        self::assertSame([true, false], [$first->acquire(), $second->acquireRead()]);
    }

    public function testALockThatRanOutCannotBeRefreshedAgainstItsNewOwner(): void
    {
        [$lock, $rival] = $this->locks();
        $lock->acquire();
        Stock::age($this->redis, 601);

        self::assertTrue($rival->acquire());
        self::thrown(Lock\Exception\LockConflictedException::class, $lock->refresh(...));
    }

    public function testASemaphoreAdmitsUpToItsWeight(): void
    {
        $create = static fn (int $port, int $weight): Semaphore\SemaphoreInterface
            => (new Semaphore\SemaphoreFactory(new Semaphore\Store\RedisStore(Stock::connect($port))))
                ->createSemaphore('exports', 3, $weight, 600, false);
        $heavy = $create($this->daemon->port, 2);
        $light = $create(Stock::otherNode()->port, 1);
        $late = $create($this->daemon->port, 2);

        self::assertSame([true, true, false], [$heavy->acquire(), $light->acquire(), $late->acquire()]);
        $light->refresh();
        $heavy->release();
        self::assertSame([false, true, true], [$heavy->isAcquired(), $light->isAcquired(), $late->acquire()]);
    }

    public function testTheSessionHandlerWritesTouchesAndDestroys(): void
    {
        $open = static function (int $port, int $ttl): RedisSessionHandler {
            $handler = new RedisSessionHandler(Stock::connect($port), ['ttl' => $ttl]);
            $handler->open('', 'PHPSESSID');
            return $handler;
        };
        $handler = $open($this->daemon->port, 600);
        $other = $open(Stock::otherNode()->port, 3600);

        self::assertFalse($handler->validateId('abc'));
        self::assertTrue($handler->write('abc', "user|s:1:\"\0\";"));
        self::assertSame("user|s:1:\"\0\";", $other->read('abc'));
        self::assertTrue($other->updateTimestamp('abc', ''));
        self::assertEqualsWithDelta(3600, $this->redis->ttl('sf_sabc'), 100);
        self::assertTrue($other->destroy('abc'));
        self::assertSame([], $this->keys());
    }

    /** @return list<Lock\SharedLockInterface> one lock, as two parties see it */
    private function locks(): array
    {
        return array_map(
            static fn (int $port): Lock\LockInterface
                => (new Lock\LockFactory(new Lock\Store\RedisStore(Stock::connect($port))))
                    ->createLock('invoice', 600, false),
            [$this->daemon->port, Stock::otherNode()->port],
        );
    }
}
