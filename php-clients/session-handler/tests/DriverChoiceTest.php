<?php

declare(strict_types=1);

namespace Ephpm\SessionHandler\Tests;

use Ephpm\Testing\Daemon;
use Ephpm\Testing\DaemonTestCase;
use Ephpm\Testing\Fpm;

/** @group once */
final class DriverChoiceTest extends DaemonTestCase
{
    public function testSessionsUseAStreamAndTheStoreUsesPhpredisEachOnASocketThatLasts(): void
    {
        $dsn = "redis://{$this->daemon->address()}?connect_timeout=30&read_timeout=30";
        $fpm = new Fpm(1, ['EPHPM_REDIS_DSN' => $dsn]);

        $first = self::request($fpm);

        self::assertSame(['stream', 'phpredis'], [$first['session'], $first['store']]);
        self::assertNotSame($first['sockets'][0], $first['sockets'][1]);
        self::assertSame($first, self::request($fpm));
        self::assertSame($first, self::request($fpm, ['unlocked' => 1]));
        self::assertSame('n|i:3;', $this->redis->get('php_session:id'));
    }

    public function testADriverThatTheDsnNamesServesSessionsToo(): void
    {
        $used = self::request(new Fpm(1));

        self::assertSame([Daemon::driver(), Daemon::driver()], [$used['session'], $used['store']]);
    }

    private static function request(Fpm $fpm, array $query = []): array
    {
        $body = $fpm->get(__DIR__ . '/fixtures/drivers.php', $query, 'PHPSESSID=id');
        self::assertSame('', $fpm->errors());
        return json_decode($body, true);
    }
}
