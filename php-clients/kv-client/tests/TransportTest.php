<?php

declare(strict_types=1);

namespace Ephpm\Kv\Tests;

use Ephpm\Kv\Connection;
use Ephpm\Kv\ConnectionException;
use Ephpm\Kv\ServerException;
use Ephpm\Kv\SocketKvOps;
use Ephpm\Testing\Daemon;
use Ephpm\Testing\DaemonTestCase;
use Ephpm\Testing\Fpm;
use Ephpm\Testing\Scratch;
use Ephpm\Testing\Wait;

/**
 * The ways to a daemon other than plain, open TCP.
 *
 * @group once
 */
final class TransportTest extends DaemonTestCase
{
    private const SCRIPT = __DIR__ . '/fixtures/request.php';

    public function testTenantsShareAUnixSocketAndNothingElse(): void
    {
        $socket = Scratch::directory() . '/kv.sock';
        $daemon = Daemon::start(['kv.secret' => 'my-secret', 'kv.redis_compat.socket' => $socket]);
        $password = fn (string $host) => hash_hmac('sha256', $host, 'my-secret');
        $dsn = fn (string $host) => Daemon::dsnOf("unix://$host:{$password($host)}@$socket");
        $fpm = new Fpm(1);

        $count = fn (string ...$hosts) => $fpm->get(self::SCRIPT, ['do' => 'count', 'dsns' => array_map($dsn, $hosts)]);
        self::assertSame('1', $count('a.example'));
        self::assertSame('1', $count('b.example'));
        self::assertSame('2,2,3', $count('a.example', 'b.example', 'a.example'));

        $wrong = new SocketKvOps(Daemon::dsnOf("redis://a.example:hunter2@{$daemon->address()}"));
        $error = self::thrown(ServerException::class, fn () => $wrong->get('n'));
        self::assertSame('WRONGPASS', $error->kind());
        self::assertStringContainsString($daemon->address(), $error->getMessage());
        self::assertStringNotContainsString('hunter2', (string) $error);

        $fpm->get(self::SCRIPT, ['do' => 'count', 'dsns' => [Daemon::dsnOf("unix://$socket")]]);
        self::assertStringContainsString('NOAUTH', $fpm->errors());
    }

    public function testADaemonThatTurnsTheConnectionAwayIsQuoted(): void
    {
        $daemon = Daemon::start(['kv.redis_compat.max_connections' => '1']);
        $occupant = new SocketKvOps(new Connection($daemon->dsn()));
        Wait::until('the only place was taken', function () use ($occupant): bool {
            try {
                return $occupant->get('k') === null;
            } catch (ConnectionException) {
                return false;
            }
        });

        $error = self::thrown(ConnectionException::class, fn () => (new SocketKvOps($daemon->dsn()))->get('k'));

        self::assertStringContainsString('max number of clients', $error->getMessage());
    }

    public function testTlsChecksTheCertificate(): void
    {
        $directory = Scratch::directory();
        $key = openssl_pkey_new(['private_key_bits' => 2048]);
        $certificate = openssl_csr_sign(openssl_csr_new(['commonName' => 'kv.test'], $key), null, $key, 1);
        openssl_x509_export_to_file($certificate, "$directory/cert.pem");
        openssl_pkey_export_to_file($key, "$directory/key.pem");
        $daemon = Daemon::start([
            'kv.redis_compat.tls_cert' => "$directory/cert.pem",
            'kv.redis_compat.tls_key' => "$directory/key.pem",
        ]);
        $dsn = fn (array $options) => Daemon::dsnOf("rediss://{$daemon->address()}", $options);
        $trusting = $dsn(['tls_ca' => "$directory/cert.pem", 'tls_peer_name' => 'kv.test']);

        $ops = new SocketKvOps($trusting);
        self::assertSame([1, 2], [$ops->incrBy('n', 1), $ops->incrBy('n', 1)]);
        self::assertSame([], stream_context_get_options(stream_context_get_default()));
        $fpm = new Fpm(1);
        $client = $fpm->get(self::SCRIPT, ['do' => 'id', 'dsn' => $trusting]);
        self::assertIsNumeric($client, $fpm->errors());
        self::assertSame($client, $fpm->get(self::SCRIPT, ['do' => 'id', 'dsn' => $trusting]));

        $refusal = fn (array $options) => self::thrown(
            ConnectionException::class,
            fn () => (new SocketKvOps($dsn($options)))->get('n'),
        )->getMessage();
        self::assertStringContainsString('certificate verify failed', $refusal(['tls_peer_name' => 'kv.test']));
        self::assertStringContainsString('did not match', $refusal(['tls_ca' => "$directory/cert.pem"]));
    }
}
