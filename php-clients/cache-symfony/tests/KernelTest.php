<?php

declare(strict_types=1);

namespace Ephpm\Cache\Symfony\Tests;

use Ephpm\Cache\Symfony\EphpmKvAdapter;
use Ephpm\Testing\DaemonTestCase;
use Ephpm\Testing\Scratch;
use Ephpm\Testing\SymfonyKernel;
use Symfony\Bundle\FrameworkBundle\Console\Application;
use Symfony\Component\Console\Tester\CommandTester;
use Symfony\Contracts\Cache\ItemInterface;

final class KernelTest extends DaemonTestCase
{
    private const CONFIG = <<<'YAML'
        services:
            cache.adapter.ephpm:
                class: Ephpm\Cache\Symfony\EphpmKvAdapter
                abstract: true
                arguments: ['', 0]
                calls: [{ setLogger: ['@?logger'] }]
                tags: [{ name: cache.pool, clearer: cache.default_clearer, reset: reset }]
            cache.adapter.ephpm_elsewhere:
                class: Ephpm\Cache\Symfony\EphpmKvAdapter
                abstract: true
                arguments: ['', 0, !service { class: Ephpm\Kv\SocketKvOps, arguments: ['%env(OTHER_DSN)%'] }]
        framework:
            cache:
                app: cache.adapter.ephpm
                pools:
                    prices: { adapter: cache.adapter.ephpm, default_lifetime: 1000, public: true }
                    pages: { adapter: cache.adapter.ephpm, tags: true, public: true }
                    far: { adapter: cache.adapter.ephpm_elsewhere, public: true }
        YAML;

    public function testServesAsTheAppCacheAndAsPools(): void
    {
        $_ENV['OTHER_DSN'] = $this->daemon->dsn(['database' => 2]);
        $kernel = new SymfonyKernel(Scratch::directory(), self::CONFIG);
        $kernel->boot();
        $names = ['cache.app', 'prices', 'pages', 'far'];
        [$app, $prices, $pages, $far] = array_map($kernel->getContainer()->get(...), $names);
        self::assertInstanceOf(EphpmKvAdapter::class, $app);

        $prices->get('k', fn () => 'price');
        self::assertEqualsWithDelta(1000, $this->redis->ttl($this->keys()[0]), 60);
        self::assertSame('app', $app->get('k', fn () => 'app'));
        $pages->get('k', fn (ItemInterface $item) => $item->tag('news') ? 'page' : null);
        self::assertTrue($pages->hasItem('k'));
        $pages->invalidateTags(['news']);
        self::assertFalse($pages->hasItem('k'));

        $clear = new CommandTester((new Application($kernel))->find('cache:pool:clear'));
        self::assertSame(0, $clear->execute(['pools' => ['prices']]));
        self::assertSame([false, true], [$prices->hasItem('k'), $app->hasItem('k')]);
        self::assertSame(0, $clear->execute(['pools' => ['cache.app', 'pages']]));
        $far->get('k', fn () => 'far');
        self::assertSame([], $this->keys());
        $this->redis->select(2);
        self::assertCount(1, $this->keys());
    }
}
