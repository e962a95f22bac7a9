<?php

declare(strict_types=1);

namespace Ephpm\SessionHandler\Tests;

use Ephpm\Kv\Connection;
use Ephpm\Kv\ConnectionException;
use Ephpm\Kv\SocketKvOps;
use Ephpm\SessionHandler\KvSessionHandler;
use Ephpm\SessionHandler\LockTimeoutException;
use Ephpm\Testing\Daemon;
use Ephpm\Testing\DaemonTestCase;
use Ephpm\Testing\Wait;

/**
 * Three real nodes, and clients that list them all. There are enough sessions for each node to coordinate some.
 *
 * @group once
 */
final class ClusterTest extends DaemonTestCase
{
    private const SESSIONS = 12;

    public function testRequestsInFlightOutliveTheNodeThatTheyUse(): void
    {
        [$first, $second, $third] = $nodes = Daemon::cluster(3);

        $this->assertRequestsSurvive($nodes, 1, function () use ($first, $nodes): void {
            $first->restart();
            Daemon::awaitSettled($nodes);
        });
        $this->assertRequestsSurvive([$second, $third, $first], 2, fn () => $second->stop(SIGKILL));

        $third->stop(SIGKILL);
        $alone = new SocketKvOps(Daemon::dsnOf("redis://{$first->address()},{$this->daemon->address()}"));
        Wait::until('the last node refused', function () use ($first): bool {
            try {
                return (new SocketKvOps($first->dsn()))->exists('k');
            } catch (ConnectionException $e) {
                return str_contains($e->getMessage(), 'CLUSTERDOWN');
            }
        });
        self::assertSame(1, $alone->incrBy('n', 1));
        self::assertSame('1', $this->redis->get('n'));
    }

    /** @param list<Daemon> $nodes the fault hits the first, and spares the last */
    private function assertRequestsSurvive(array $nodes, int $round, \Closure $fault): void
    {
        $requests = [];
        for ($id = 0; $id < self::SESSIONS; $id++) {
            $requests[$id] = self::handler($nodes);
            self::assertSame(str_repeat('x', $round - 1), $requests[$id]->read("user$id"));
        }

        $fault();

        $rival = self::handler([end($nodes)]);
        foreach ($requests as $id => $request) {
            self::thrown(LockTimeoutException::class, fn () => $rival->read("user$id"));
            self::assertTrue($request->write("user$id", str_repeat('x', $round)));
            self::assertSame(str_repeat('x', $round), $rival->read("user$id"));
            $rival->close();
        }
    }

    /** @param list<Daemon> $nodes */
    private static function handler(array $nodes): KvSessionHandler
    {
        $dsn = Daemon::dsnOf('redis://' . implode(',', array_map(fn (Daemon $node) => $node->address(), $nodes)));
        $ops = new SocketKvOps(new Connection($dsn));
        return new KvSessionHandler(ops: $ops, lockWaitSeconds: 0, lockLeaseSeconds: 3600);
    }
}
