<?php

declare(strict_types=1);

namespace Ephpm\Compat\Tests;

use Ephpm\Compat\Stock;
use Ephpm\Testing\DaemonTestCase;

/** The kinds of command that WordPress's Redis object caches send. The plugins themselves are not run. */
final class WordPressPatternsTest extends DaemonTestCase
{
    /** The cursor passes through a Lua number, and the keys are not declared. */
    private const FLUSH = <<<'LUA'
        redis.replicate_commands()
        local position, removed = 0, 0
        while true do
          local page = redis.call('SCAN', position, 'MATCH', '%s*', 'COUNT', 100)
          for _, name in ipairs(page[2]) do
            if not name:find(':users:', 1, true) then removed = removed + redis.call('DEL', name) end
          end
          position = tonumber(page[1])
          if position == 0 then return removed end
        end
        LUA;

    public function testAScriptFlushesOneSiteButForItsLastingGroup(): void
    {
        $client = Stock::connect(Stock::otherNode()->port);
        Stock::batch($client, 'pipeline', static function (object $pipe): void {
            foreach (range(1, 1500) as $n) {
                $pipe->setex("site1:posts:$n", 600, serialize(['ID' => $n]));
            }
            $pipe->set('site1:users:1', 'kept')->set('site2:posts:1', 'kept');
        });
        self::assertSame([serialize(['ID' => 7]), 'kept'], $client->mget(['site1:posts:7', 'site2:posts:1']));

        self::assertSame(1500, Stock::evaluate($client, sprintf(self::FLUSH, 'site1:'), [], []));
        self::assertSame(['site1:users:1', 'site2:posts:1'], $this->keys());
    }

    public function testEveryFlushMayHaveAScriptOfItsOwn(): void
    {
        $client = Stock::connect($this->daemon->port);
        foreach (range(1, 200) as $group) {
            $client->set("group$group:k", 'v');
            self::assertSame(1, Stock::evaluate($client, sprintf(self::FLUSH, "group$group:"), [], []));
        }
    }

    public function testMetricsAreKeptByTimeInASortedSet(): void
    {
        $client = Stock::connect($this->daemon->port);
        foreach (range(0, 299) as $second) {
            $client->zadd('metrics', 1_700_000_000 + $second, serialize(['hits' => $second]));
        }

        self::assertSame(240, $client->zremrangebyscore('metrics', '0', '1700000239'));
        self::assertSame(60, $client->zcount('metrics', '-inf', '+inf'));
        self::assertEquals(
            [serialize(['hits' => 299]) => 1_700_000_299],
            $client->zrangebyscore('metrics', '(1700000298', '+inf', ['withscores' => true]),
        );
    }
}
