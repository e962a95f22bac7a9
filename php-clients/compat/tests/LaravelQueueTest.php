<?php

declare(strict_types=1);

namespace Ephpm\Compat\Tests;

use Ephpm\Compat\Job;
use Ephpm\Compat\Laravel;
use Ephpm\Compat\Stock;
use Ephpm\Testing\DaemonTestCase;
use Ephpm\Testing\Process;
use Illuminate\Queue\RedisQueue;
use Illuminate\Support\Carbon;

/** Laravel's Redis queue, served by queue:work in a process of its own. The tests set both clocks. */
final class LaravelQueueTest extends DaemonTestCase
{
    private const NOW = 1_700_000_000;

    private RedisQueue $queue;

    protected function setUp(): void
    {
        parent::setUp();
        Carbon::setTestNow(Carbon::createFromTimestamp(self::NOW));
        $this->queue = Laravel::application($this->daemon->port)['queue']->connection();
    }

    protected function tearDown(): void
    {
        Carbon::setTestNow();
        parent::tearDown();
    }

    public function testJobsRunInOrderOfQueueAndArrival(): void
    {
        $this->queue->bulk([new Job('a'), new Job('b/"é"')]);
        $this->queue->pushOn('high', new Job('urgent'));
        self::assertSame(2, $this->queue->size());

        self::assertSame("urgent#1\na#1\nb/\"é\"#1\n", self::drain(0, '--queue=high,default'));
        self::assertSame([], $this->keys());
    }

    public function testADelayedJobWaitsForItsTime(): void
    {
        $this->queue->later(60, new Job('sooner'));
        $this->queue->later(61, new Job('later'));

        self::assertSame("sooner#1\n", self::drain(60));
        self::assertSame("later#1\n", self::drain(61));
    }

    public function testAJobIsRetriedAfterItsBackoff(): void
    {
        $job = new Job('flaky', 1);
        $job->backoff = 30;
        $this->queue->push($job);

        self::assertSame("flaky#1\n", self::drain(0));
        self::assertSame("flaky#2\n", self::drain(30));
        self::assertSame([], $this->keys());
    }

    public function testAJobFailsAfterItsLastTry(): void
    {
        $this->queue->push(new Job('bad', 9));

        self::assertSame("bad#1\nbad#2\nbad#3\nbad failed at attempt 3\n", self::drain(0));
        self::assertSame([], $this->keys());
    }

    public function testTheJobOfAWorkerThatVanishedRunsAgain(): void
    {
        $this->queue->push(new Job('orphan'));
        self::assertSame(1, $this->queue->pop()->attempts());
        self::assertNull($this->queue->pop());

        self::assertSame("orphan#2\n", self::drain(90));
    }

    public function testABlockedWorkerWakesForANewJob(): void
    {
        $worker = self::worker(0, 'blocking --once');
        $node = Stock::otherNode()->client();
        $worker->await('it blocked', static fn (): bool => $node->info('clients')['blocked_clients'] > 0);

        $this->queue->push(new Job('fresh'));
        self::assertSame("fresh#1\n", $worker->finish());
    }

    public function testClearRemovesWaitingDelayedAndReservedJobs(): void
    {
        $this->queue->bulk([new Job('reserved'), new Job('waiting')]);
        $this->queue->later(60, new Job('delayed'));
        $this->queue->pop();

        self::assertSame(3, $this->queue->clear('default'));
        self::assertSame([], $this->keys());
    }

    private static function drain(int $secondsLater, string $options = ''): string
    {
        return self::worker($secondsLater, "redis --stop-when-empty $options")->finish();
    }

    private static function worker(int $secondsLater, string $arguments): Process
    {
        return Process::php([
            __DIR__ . '/fixtures/queue-worker.php',
            (string) Stock::otherNode()->port,
            (string) (self::NOW + $secondsLater),
            "$arguments --sleep=0",
        ]);
    }
}
