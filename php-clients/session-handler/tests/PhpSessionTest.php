<?php

declare(strict_types=1);

namespace Ephpm\SessionHandler\Tests;

use Ephpm\SessionHandler\KvSessionHandler;
use Ephpm\Testing\Daemon;
use Ephpm\Testing\DaemonTestCase;
use Ephpm\Testing\Fpm;
use Ephpm\Testing\Proxy;
use Ephpm\Testing\Scratch;

/** PHP's session functions under php-fpm. One worker serves a whole test, on one persistent socket. */
final class PhpSessionTest extends DaemonTestCase
{
    private const APP = __DIR__ . '/fixtures/app.php';
    private const ID = 'thesessionofauser';
    private const KEY = 'php_session:' . self::ID;

    private Fpm $fpm;

    protected function setUp(): void
    {
        parent::setUp();
        $fullTraces = ['zend.exception_ignore_args' => '0', 'zend.exception_string_param_max_len' => '99'];
        $this->fpm = new Fpm(1, [], $fullTraces);
    }

    protected function tearDown(): void
    {
        unset($this->fpm);
        parent::tearDown();
    }

    public static function modes(): array
    {
        return [
            'locked' => [[]],
            'strict' => [['strict' => 1]],
            'unlocked' => [['unlocked' => 1, 'strict' => 1]],
            'saved after the destructors' => [['no_shutdown_function' => 1]],
        ];
    }

    /** @dataProvider modes */
    public function testTheLifeOfASession(array $mode): void
    {
        $response = Fpm::receive($this->fpm->send(self::APP, ['do' => 'add'] + $mode));
        self::assertSame(1, preg_match('~PHPSESSID=([0-9a-f]{40})~', $response['headers'], $cookie));
        $id = $cookie[1];
        self::assertSame('n|i:1;', $this->redis->get("php_session:$id"));
        self::assertEqualsWithDelta(5000, $this->redis->ttl("php_session:$id"), 60);

        self::assertSame('2', $this->request('add', $mode + ['ttl' => 100], $id));
        self::assertEqualsWithDelta(100, $this->redis->ttl("php_session:$id"), 60);
        self::assertSame('2', $this->request('read-and-close', $mode, $id));
        self::assertEqualsWithDelta(100, $this->redis->ttl("php_session:$id"), 60);
        self::assertSame('2', $this->request('read', $mode, $id));
        self::assertEqualsWithDelta(5000, $this->redis->ttl("php_session:$id"), 60);

        $this->request('abort', $mode, $id);
        self::assertSame('3', $this->request('reset', $mode, $id));
        self::assertSame($id, $this->request('create-id', $mode, $id));

        $second = $this->request('regenerate', $mode, $id);
        self::assertSame(['n|i:4;', 'n|i:5;'], $this->redis->mGet(["php_session:$id", "php_session:$second"]));
        $this->request('destroy', $mode, $id);
        $third = $this->request('regenerate', $mode + ['delete' => 1], $second);
        self::assertSame(["php_session:$third"], $this->keys());
        self::assertSame('6', $this->request('read', $mode, $third));
        self::assertSame('', $this->fpm->errors());
    }

    public function testStrictModeRefusesAnIdThatItDidNotIssue(): void
    {
        $response = Fpm::receive($this->fpm->send(self::APP, ['do' => 'add', 'strict' => 1], 'PHPSESSID=' . self::ID));

        self::assertSame(1, preg_match('~PHPSESSID=(\w+)~', $response['headers'], $cookie));
        self::assertSame(["php_session:$cookie[1]"], $this->keys());
        self::assertNotSame(self::ID, $cookie[1]);
    }

    public function testARequestIsTwoRoundTripsEvenInStrictMode(): void
    {
        $this->redis->set(self::KEY, 'n|i:1;');
        $proxy = new Proxy($this->daemon);

        foreach (['add', 'read', 'read-and-close'] as $action) {
            $proxy->holdUntil('SESSION.LOCK');
            self::assertSame('2', $this->request($action, ['strict' => 1, 'dsn' => $proxy->dsn()]));
        }

        self::assertSame([
            'RESET', 'ECHO', 'SESSION.LOCK', 'SESSION.WRITE',
            'RESET', 'ECHO', 'SESSION.LOCK', 'SESSION.TOUCH',
            'RESET', 'ECHO', 'SESSION.LOCK', 'SESSION.UNLOCK',
        ], $proxy->commands());
        self::assertSame(1, $proxy->connections());
    }

    /**
     * The lease is an hour, and the worker lives on with its socket.
     *
     * @testWith ["exit", ""]
     *           ["exception", "on purpose"]
     *           ["fatal", "on purpose"]
     *           ["exit-at-shutdown", "on purpose"]
     *           ["out-of-memory", "Allowed memory size"]
     *           ["unserializable", "Serialization of 'Closure'"]
     */
    public function testNoEndOfARequestLeavesTheLockHeld(string $ending, string $logged): void
    {
        foreach ([[], ['no_shutdown_function' => 1]] as $mode) {
            $this->redis->set(self::KEY, 'n|i:1;');
            $this->request($ending, $mode);
            self::assertStringContainsString($logged, $this->fpm->errors());

            $next = new KvSessionHandler(lockWaitSeconds: 20);
            self::assertSame('n|i:1;', $next->read(self::ID));
            $next->close();
        }
        self::assertSame('2', $this->request('add'));
    }

    /** @dataProvider modes */
    public function testAnUnreachableDaemonStopsTheRequestAndKeepsTheCookie(array $mode): void
    {
        $query = ['do' => 'add', 'dsn' => Daemon::dsnOf('redis://127.0.0.1:' . Scratch::port())] + $mode;
        $response = Fpm::receive($this->fpm->send(self::APP, $query, 'PHPSESSID=' . self::ID));

        self::assertStringContainsString('Status: 500', $response['headers']);
        self::assertStringNotContainsString('Set-Cookie', $response['headers']);
        self::assertStringContainsString('Cannot reach ephpm-kv at 127.0.0.1:', $this->fpm->errors());
        self::assertStringNotContainsString(self::ID, $this->fpm->errors());
    }

    /** @dataProvider lockedModes */
    public function testAWaitThatTimesOutStopsTheRequestAndKeepsTheCookie(array $mode): void
    {
        $this->redis->set(self::KEY, 'n|i:1;');
        $holder = new KvSessionHandler();
        $holder->read(self::ID);

        $query = ['do' => 'add', 'wait' => 0.05] + $mode;
        $response = Fpm::receive($this->fpm->send(self::APP, $query, 'PHPSESSID=' . self::ID));
        $holder->close();

        self::assertStringContainsString('Status: 500', $response['headers']);
        self::assertStringNotContainsString('Set-Cookie', $response['headers']);
        self::assertStringContainsString('LockTimeoutException: Another request', $this->fpm->errors());
        self::assertStringNotContainsString(self::ID, $this->fpm->errors());
        self::assertSame('2', $this->request('add', $mode));
    }

    public static function lockedModes(): array
    {
        return array_slice(self::modes(), 0, 2);
    }

    public function testWithoutLockingARequestDoesNotWait(): void
    {
        $holder = new KvSessionHandler();
        $holder->read(self::ID);

        self::assertSame('1', $this->request('add', ['unlocked' => 1, 'wait' => 0]));
        $holder->close();
    }

    public function testTwentyClientsAddFiftyEach(): void
    {
        $fpm = new Fpm(20);
        $nodes = Daemon::sharedNodes();
        $send = fn (int $client) => $fpm->send(
            self::APP,
            ['do' => 'add', 'dsn' => $nodes[$client % count($nodes)]->dsn()],
            'PHPSESSID=' . self::ID,
        );
        $sockets = array_map($send, range(0, 19));
        $left = array_fill(0, 20, 50);
        $seen = [];
        while ($sockets !== []) {
            [$ready, $none] = [$sockets, null];
            stream_select($ready, $none, $none, 90) ?: self::fail('No request finished.');
            foreach ($ready as $client => $socket) {
                $seen[] = (int) Fpm::receive($socket)['body'];
                unset($sockets[$client]);
                if (--$left[$client] > 0) {
                    $sockets[$client] = $send($client);
                }
            }
        }

        sort($seen);
        self::assertSame('', $fpm->errors());
        self::assertSame(range(1, 1000), $seen);
        self::assertSame('n|i:1000;', $this->redis->get(self::KEY));
    }

    /**
     * @testWith [200]
     *           [204800]
     */
    public function testASessionWrittenThroughOneNodeIsReadThroughEachOther(int $bytes): void
    {
        $nodes = Daemon::sharedNodes();
        foreach ($nodes as $writer) {
            $digest = $this->request('fill', ['bytes' => $bytes, 'dsn' => $writer->dsn()]);
            self::assertMatchesRegularExpression('~^[0-9a-f]{40}$~', $digest);
            foreach ($nodes as $reader) {
                self::assertSame($digest, $this->request('digest', ['unlocked' => 1, 'dsn' => $reader->dsn()]));
                self::assertSame($digest, $this->request('digest', ['dsn' => $reader->dsn()]));
            }
        }
        self::assertEqualsWithDelta($bytes, $this->redis->strlen(self::KEY), 20);
        self::assertSame('', $this->fpm->errors());
    }

    private function request(string $action, array $query = [], string $id = self::ID): string
    {
        return $this->fpm->get(self::APP, ['do' => $action] + $query, "PHPSESSID=$id");
    }
}
