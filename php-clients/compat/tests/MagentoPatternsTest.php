<?php

declare(strict_types=1);

namespace Ephpm\Compat\Tests;

use Ephpm\Compat\Stock;
use Ephpm\Testing\DaemonTestCase;
use Predis\Client;
use Redis;

/** The kinds of command that Magento's cache and session back ends send. Magento itself is not run. */
final class MagentoPatternsTest extends DaemonTestCase
{
    /** Removes the entries that have any of the tags, none of them declared as a key. */
    private const CLEAN = <<<'LUA'
        local sets = {}
        for i, tag in ipairs(ARGV) do sets[i] = 'tag:' .. tag end
        local ids = redis.call('SUNION', unpack(sets))
        for _, id in ipairs(ids) do
          for tag in string.gmatch(redis.call('HGET', 'entry:' .. id, 'tags'), '[^,]+') do
            redis.call('SREM', 'tag:' .. tag, id)
          end
          redis.call('UNLINK', 'entry:' .. id)
        end
        return #ids
        LUA;

    private Redis|Client $client;

    protected function setUp(): void
    {
        parent::setUp();
        $this->client = Stock::connect(Stock::otherNode()->port);
    }

    public function testEntriesAreSavedInTransactionsAndCleanedByTag(): void
    {
        $page = gzcompress(random_bytes(20_000));
        foreach (['home' => 'cms,block', 'shoe' => 'product,block', 'menu' => 'config'] as $id => $tags) {
            $replies = Stock::batch($this->client, 'transaction', static function (object $multi) use (
                $id,
                $tags,
                $page,
            ): void {
                $multi->hmset("entry:$id", ['data' => $page, 'tags' => $tags])->expire("entry:$id", 600);
                foreach (explode(',', $tags) as $tag) {
                    $multi->sadd("tag:$tag", $id);
                }
            });
            self::assertSame($replies, array_filter($replies));
        }
        self::assertSame($page, $this->redis->hGet('entry:shoe', 'data'));
        self::assertSame(['shoe'], $this->client->sinter('tag:block', 'tag:product'));
        self::assertSame(['home'], $this->client->sdiff('tag:block', 'tag:product'));

        self::assertSame(2, Stock::evaluate($this->client, self::CLEAN, [], ['cms', 'product']));
        self::assertSame(['entry:menu', 'tag:config'], $this->keys());
    }

    public function testAScriptIsLoadedWhenItsDigestIsUnknown(): void
    {
        $script = 'return 7 -- ' . bin2hex(random_bytes(8));
        self::assertFalse($this->redis->evalSha(sha1($script)));
        self::assertSame('NOSCRIPT No matching script. Please use EVAL.', trim($this->redis->getLastError()));

        self::assertSame(sha1($script), $this->redis->script('load', $script));
        self::assertSame(7, $this->redis->evalSha(sha1($script)));
    }

    public function testTheFillingOfTheCacheCanBeWorkedOut(): void
    {
        self::assertSame(['maxmemory' => '268435456'], $this->client->config('GET', 'maxmemory'));
        // INFO describes one node, which in a cluster holds only some of the large values.
        foreach (range(1, 30) as $page) {
            $this->redis->set("page:$page", random_bytes(200_000));
        }
        $memory = $this->redis->info('memory');
        self::assertGreaterThan(200_000, $memory['used_memory']);
        self::assertLessThan($memory['maxmemory'], $memory['used_memory']);
    }

    public function testASessionIsLockedByCounting(): void
    {
        self::assertSame(1, $this->client->hincrby('sess_a', 'lock', 1));
        self::assertSame(2, $this->redis->hIncrBy('sess_a', 'lock', 1));

        Stock::batch($this->client, 'pipeline', static fn (object $pipe): object => $pipe
            ->hmset('sess_a', ['data' => 'cart', 'lock' => 0])->hincrby('sess_a', 'writes', 1)->expire('sess_a', 600));
        self::assertSame(1, $this->redis->hIncrBy('sess_a', 'lock', 1));
        self::assertSame(['data' => 'cart', 'writes' => '1'], $this->redis->hMGet('sess_a', ['data', 'writes']));
        self::assertEqualsWithDelta(600, $this->redis->ttl('sess_a'), 100);
    }
}
