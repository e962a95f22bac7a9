<?php

declare(strict_types=1);

namespace Ephpm\SessionHandler\Tests;

use Ephpm\Kv\Connection;
use Ephpm\Kv\SocketKvOps;
use Ephpm\Kv\UnknownOutcomeException;
use Ephpm\SessionHandler\KvSessionHandler;
use Ephpm\SessionHandler\LockLostException;
use Ephpm\SessionHandler\LockTimeoutException;
use Ephpm\Testing\Daemon;
use Ephpm\Testing\DaemonTestCase;
use Ephpm\Testing\Proxy;

/** What becomes of a write when the lease, the connection or the daemon ends after the read. */
final class LostLockTest extends DaemonTestCase
{
    public function testAHolderPastItsLeaseCannotOverwriteANewerWrite(): void
    {
        $slow = self::handler($this->daemon->dsn(), lease: 0.05);
        $slow->read('secretid');
        $next = self::handler($this->daemon->dsn());
        $next->read('secretid');
        $next->write('secretid', 'newer');

        $error = self::thrown(LockLostException::class, fn () => $slow->write('secretid', 'stale'));

        self::assertSame('newer', $this->redis->get('php_session:secretid'));
        self::assertStringNotContainsString('secretid', (string) $error);
    }

    public function testAHolderPastItsLeaseCannotUndoALogout(): void
    {
        $this->redis->set('php_session:id', 'logged in');
        $slow = self::handler($this->daemon->dsn(), lease: 0.05);
        $slow->read('id');
        self::handler($this->daemon->dsn())->destroy('id');

        self::thrown(LockLostException::class, fn () => $slow->write('id', 'still logged in'));
        self::assertSame([], $this->keys());
    }

    public function testAHolderPastItsLeaseStillWritesIfNobodyElseDid(): void
    {
        $slow = self::handler($this->daemon->dsn(), lease: 0.05);
        $slow->read('id');
        $reader = self::handler($this->daemon->dsn());
        $reader->read('id');
        $reader->close();

        self::assertTrue($slow->write('id', 'late'));
        self::assertSame('late', $this->redis->get('php_session:id'));
    }

    /** @group once */
    public function testALockOutlivesARestart(): void
    {
        $daemon = Daemon::start(['kv.persistence.fsync' => 'always']);
        $handler = self::handler($daemon->dsn());
        $rival = self::handler($daemon->dsn(), wait: 0);
        foreach ([SIGTERM, SIGKILL] as $signal) {
            $handler->read('id');

            $daemon->restart($signal);

            self::thrown(LockTimeoutException::class, fn () => $rival->read('id'));
            self::assertTrue($handler->write('id', "after signal $signal"));
            self::assertSame("after signal $signal", $rival->read('id'));
            $rival->close();
        }
    }

    /** @group once */
    public function testAWriteOutlivesARestartWithoutPersistence(): void
    {
        $daemon = Daemon::start(['kv.persistence.enabled' => 'false']);
        $handler = self::handler($daemon->dsn());
        $handler->write('id', 'before');
        $handler->read('id');

        $daemon->restart();

        self::assertTrue($handler->write('id', 'after'));
        self::assertSame('after', $daemon->client()->get('php_session:id'));
    }

    public function testAWriteMovesToTheNextHost(): void
    {
        $proxy = new Proxy($this->daemon);
        $handler = self::handler(Daemon::dsnOf("redis://$proxy->address,{$this->daemon->address()}"));
        $handler->write('id', 'before');
        $handler->read('id');

        $proxy->stop();

        self::assertTrue($handler->write('id', 'after'));
        self::assertSame('after', $this->redis->get('php_session:id'));
    }

    public function testALostReplyToTheLockIsRepeatedAndOneToTheWriteIsReported(): void
    {
        $proxy = new Proxy($this->daemon);
        $handler = self::handler($proxy->dsn());
        $handler->write('id', 'before');

        $proxy->dropReplyTo('SESSION.LOCK');
        self::assertSame('before', $handler->read('id'));
        $proxy->dropReplyTo('SESSION.WRITE');
        self::thrown(UnknownOutcomeException::class, fn () => $handler->write('id', 'after'));

        self::assertSame(['php_session:id'], $this->keys());
        self::assertSame('after', $this->redis->get('php_session:id'));
    }

    public function testWithSeveralHostsAWaitStillEnds(): void
    {
        $holder = self::handler($this->daemon->dsn());
        $holder->read('id');
        $address = $this->daemon->address();

        $waiter = self::handler(Daemon::dsnOf("redis://$address,$address"), wait: 0.05);

        self::thrown(LockTimeoutException::class, fn () => $waiter->read('id'));
    }

    public function testAWaitMayBeLongerThanTheReadTimeout(): void
    {
        $proxy = new Proxy($this->daemon);
        $holder = self::handler($this->daemon->dsn(), lease: 1.5);
        $holder->read('id');

        self::assertSame('', self::handler($proxy->dsn(['read_timeout' => 1]))->read('id'));
        self::assertSame(1, $proxy->connections());
    }

    /** @group once */
    public function testCachePressureTakesNeitherASessionNorItsLock(): void
    {
        $daemon = Daemon::start(['kv.memory_limit' => '8MB']);
        self::handler($daemon->dsn())->write('idle', 'payload');
        $holder = self::handler($daemon->dsn());
        $holder->read('busy');

        self::flood($daemon, 24);

        self::assertSame('payload', self::handler($daemon->dsn())->read('idle'));
        self::thrown(LockTimeoutException::class, fn () => self::handler($daemon->dsn(), wait: 0)->read('busy'));
    }

    private static function handler(string $dsn, float $lease = 3600, float $wait = 60): KvSessionHandler
    {
        $ops = new SocketKvOps(new Connection($dsn));
        return new KvSessionHandler(ops: $ops, lockWaitSeconds: $wait, lockLeaseSeconds: $lease);
    }
}
