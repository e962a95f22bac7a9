<?php

declare(strict_types=1);

namespace Ephpm\Kv\Tests;

use Ephpm\Kv\Dsn;
use InvalidArgumentException;
use PHPUnit\Framework\TestCase;

final class DsnTest extends TestCase
{
    protected function tearDown(): void
    {
        foreach (['DSN', 'HOST', 'PORT', 'USERNAME', 'PASSWORD'] as $name) {
            putenv("EPHPM_REDIS_$name");
            unset($_ENV["EPHPM_REDIS_$name"]);
        }
    }

    public function testReadsEveryPart(): void
    {
        $dsn = new Dsn('rediss://example.com:p%40ss:+@a,b:7000,[::1]:7001/3?connect_timeout=0.25&read_timeout=2'
            . '&retry_after=60&persistent=1&driver=predis&tls_ca=/ca.pem&tls_peer_name=kv');

        self::assertSame(['a:6379', 'b:7000', '[::1]:7001'], $dsn->addresses);
        self::assertSame(['example.com', 'p@ss:+', 3], [$dsn->username, $dsn->password(), $dsn->database]);
        self::assertSame([0.25, 2.0, 60.0], [$dsn->connectTimeout, $dsn->readTimeout, $dsn->retryAfter]);
        self::assertSame([true, 'predis'], [$dsn->persistent, $dsn->driver]);
        self::assertSame(['cafile' => '/ca.pem', 'peer_name' => 'kv'], $dsn->tls);
    }

    public function testReadsAUnixSocket(): void
    {
        $dsn = new Dsn('unix://:0@/run/kv.sock?database=2');

        self::assertSame([['/run/kv.sock'], 2, null], [$dsn->addresses, $dsn->database, $dsn->tls]);
        self::assertSame([null, '0'], [$dsn->username, $dsn->password()]);
    }

    /** @dataProvider mistakes */
    public function testNamesAMistakeWithoutShowingThePassword(string $dsn, string $cause): void
    {
        $_ENV['EPHPM_REDIS_DSN'] = $dsn;
        $this->expectException(InvalidArgumentException::class);
        $this->expectExceptionMessage($cause);
        try {
            new Dsn(Dsn::fromEnvironment());
        } catch (InvalidArgumentException $e) {
            self::assertStringNotContainsString('hunter2', strstr((string) $e, 'DsnTest->', true));
            throw $e;
        }
    }

    public static function mistakes(): array
    {
        return [
            ['localhost:6379', 'expected redis://'],
            ['redis://:hunter2@x@h', 'percent-encoded'],
            ['redis://:hunter2/x@h', 'each host'],
            ['redis://:x?hunter2@h', 'malformed'],
            ['redis://:hunter2@h:70000', 'port from 1 to 65535'],
            ['redis://:hunter2@h,', 'each host'],
            ['redis://:hunter2@h/one', 'database must be a number'],
            ['redis://user:@h', 'needs a password'],
            ['redis://h?password=hunter2', '"password" is no option'],
            ['redis://h?read_timeout=0', 'read_timeout must be'],
            ['redis://h?persistent=yes', 'persistent must be'],
            ['redis://h?driver=relay', 'driver must be'],
            ['redis://h?tls_ca=/ca.pem', 'rediss://'],
            ['unix://kv.sock', 'absolute path'],
        ];
    }

    public function testDefaultsToLoopback(): void
    {
        self::assertSame('redis://127.0.0.1:6379', Dsn::fromEnvironment());
    }

    public function testFindsItsSettingsInTheEnvironment(): void
    {
        putenv('EPHPM_REDIS_HOST=a, b:1,::1');
        putenv('EPHPM_REDIS_PORT=7000');
        $_ENV['EPHPM_REDIS_USERNAME'] = 'example.com';
        $_ENV['EPHPM_REDIS_PASSWORD'] = 'a@b/c?';
        $dsn = new Dsn(Dsn::fromEnvironment());

        self::assertSame(['a:7000', 'b:1', '[::1]:7000'], $dsn->addresses);
        self::assertSame(['example.com', 'a@b/c?'], [$dsn->username, $dsn->password()]);

        putenv('EPHPM_REDIS_HOST=/run/kv.sock');
        self::assertSame(['/run/kv.sock'], (new Dsn(Dsn::fromEnvironment()))->addresses);
    }

    public function testADumpHidesThePassword(): void
    {
        self::assertStringNotContainsString('hunter2', print_r(new Dsn('redis://:hunter2@h'), true));
    }
}
