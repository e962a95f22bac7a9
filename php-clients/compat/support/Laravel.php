<?php

declare(strict_types=1);

namespace Ephpm\Compat;

use Ephpm\Testing\Daemon;
use Illuminate;
use Illuminate\Config\Repository;
use Illuminate\Contracts\Debug\ExceptionHandler;
use Illuminate\Foundation\Application;

/** A Laravel application with the Redis settings of a new project: the cache in database 1, the rest in 0. */
final class Laravel
{
    public const PREFIX = 'app_database_';

    private const PROVIDERS = [
        Illuminate\Bus\BusServiceProvider::class,
        Illuminate\Cache\CacheServiceProvider::class,
        Illuminate\Queue\QueueServiceProvider::class,
        Illuminate\Redis\RedisServiceProvider::class,
        Illuminate\Session\SessionServiceProvider::class,
    ];

    public static function application(int $port): Application
    {
        $server = ['host' => '127.0.0.1', 'port' => $port];
        $queue = ['driver' => 'redis', 'connection' => 'default', 'queue' => 'default', 'retry_after' => 90];
        $app = new Application(__DIR__);
        $app->instance('env', 'production');
        $app->instance('config', new Repository([
            'database' => ['redis' => [
                'client' => Daemon::driver(),
                'options' => ['prefix' => self::PREFIX],
                'default' => $server + ['database' => 0],
                'cache' => $server + ['database' => 1],
            ]],
            'cache' => [
                'default' => 'redis',
                'prefix' => 'cache',
                'stores' => ['redis' => ['driver' => 'redis', 'connection' => 'cache', 'lock_connection' => 'default']],
            ],
            'session' => ['driver' => 'redis', 'connection' => 'default', 'lifetime' => 120, 'cookie' => 'session'],
            'queue' => [
                'default' => 'redis',
                'connections' => ['redis' => $queue, 'blocking' => $queue + ['block_for' => 50]],
                'failed' => ['driver' => 'null'],
            ],
            'logging' => ['default' => 'none', 'channels' => ['none' => [
                'driver' => 'monolog',
                'handler' => \Monolog\Handler\NullHandler::class,
            ]]],
        ]));
        $app->singleton(ExceptionHandler::class, Illuminate\Foundation\Exceptions\Handler::class);
        array_map($app->register(...), self::PROVIDERS);
        $app->boot();
        return $app;
    }
}
