<?php

declare(strict_types=1);

namespace Ephpm\SessionHandler\Tests;

use Ephpm\Testing\Daemon;
use Ephpm\Testing\Process;
use PHPUnit\Framework\TestCase;

/** Requests that never pause, from workers that list all hosts, while each node restarts in turn. */
final class RollingRestartTest extends TestCase
{
    private const WORKERS = 3;

    public function testNoRequestFailsAndNobodyIsLoggedOut(): void
    {
        $nodes = Daemon::cluster(3);
        $hosts = array_map(static fn (Daemon $node): string => $node->address(), $nodes);
        $workers = [];
        for ($worker = 0; $worker < self::WORKERS; $worker++) {
            $order = [...array_slice($hosts, $worker), ...array_slice($hosts, 0, $worker)];
            $dsn = Daemon::dsnOf('redis://' . implode(',', $order));
            $workers[] = Process::php([__DIR__ . '/fixtures/visitors.php'], ['EPHPM_REDIS_DSN' => $dsn]);
        }

        foreach ($nodes as $node) {
            self::awaitRequests($workers);
            $node->restart();
            Daemon::awaitSettled($nodes);
        }
        self::awaitRequests($workers);

        $rounds = 0;
        foreach ($workers as $worker) {
            $worker->send('quit');
            self::assertMatchesRegularExpression('/\A\.+\z/', $output = $worker->finish());
            $rounds += strlen($output);
        }
        $redis = $nodes[0]->client();
        $sessions = $redis->mGet($redis->keys('php_session:*'));
        self::assertCount(8, $sessions);
        foreach ($sessions as $session) {
            self::assertStringStartsWith("requests|i:$rounds;", $session);
        }
    }

    /** @param list<Process> $workers */
    private static function awaitRequests(array $workers): void
    {
        foreach ($workers as $worker) {
            $goal = strlen($worker->output()) + 3;
            $worker->await('more requests', static fn (): bool => strlen($worker->output()) >= $goal);
        }
    }
}
