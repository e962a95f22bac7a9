<?php

declare(strict_types=1);

namespace Ephpm\SessionHandler\Tests;

use Closure;
use Ephpm\SessionHandler\KvSessionHandler;
use Ephpm\Testing\DaemonTestCase;
use Ephpm\Testing\Stores;
use InvalidArgumentException;

final class KvSessionHandlerTest extends DaemonTestCase
{
    public static function stores(): array
    {
        return Stores::of('Ephpm\SessionHandler');
    }

    /** @dataProvider stores */
    public function testWorksOverAnyStore(Closure $store): void
    {
        $handler = new KvSessionHandler('app:', 1000, $ops = $store());
        $payload = "\0\xff\r\n" . random_bytes(100_000);

        self::assertFalse($handler->validateId('id'));
        self::assertSame('', $handler->read('id'));
        self::assertTrue($handler->write('id', $payload));
        self::assertSame($payload, $ops->get('app:id'));
        self::assertTrue($handler->validateId('id'));

        $ops->expire('app:id', 100);
        self::assertSame($payload, $handler->read('id'));
        self::assertTrue($handler->updateTimestamp('id', $payload));
        self::assertEqualsWithDelta(1000, $ops->ttl('app:id'), 60);

        self::assertSame(0, $handler->gc(0));
        self::assertTrue($handler->destroy('id'));
        self::assertTrue($handler->updateTimestamp('id', $payload));
        self::assertNull($ops->get('app:id'));
    }

    public function testATtlOfZeroMeansNoExpiry(): void
    {
        $handler = new KvSessionHandler(ttlSeconds: 0);
        $handler->write('id', 'v');
        self::assertSame(-1, $this->redis->ttl('php_session:id'));

        $handler->updateTimestamp('id', $handler->read('id'));
        self::assertSame(-1, $this->redis->ttl('php_session:id'));
    }

    public function testRefusesTimesThatMakeNoSense(): void
    {
        foreach (['ttlSeconds' => -1, 'lockWaitSeconds' => NAN, 'lockLeaseSeconds' => 0] as $name => $value) {
            $error = self::thrown(InvalidArgumentException::class, fn () => new KvSessionHandler(...[$name => $value]));
            self::assertStringContainsString($name, $error->getMessage());
        }
    }
}
