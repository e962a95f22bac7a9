<?php

declare(strict_types=1);

namespace Ephpm\Kv\Driver;

use Ephpm\Kv\ConnectionException;
use Ephpm\Kv\Dsn;
use Ephpm\Kv\ServerException;
use SensitiveParameter;

/**
 * RESP over one of PHP's own streams. A request that sends only a few commands spends more on setting
 * up a client library than the library saves it.
 *
 * @internal
 */
class StreamDriver extends Driver
{
    protected function __construct(Dsn $dsn, string $address, int $slot)
    {
        $options = ['socket' => ['tcp_nodelay' => true]];
        // PHP tells persistent sockets apart by the spelling of their address.
        if ($address[0] === '/') {
            $url = 'unix://' . ($dsn->persistent ? \str_repeat('/.', $slot + 1) : '') . $address;
        } elseif ($dsn->tls === null) {
            $url = "tcp://$address/ephpm-kv-stream-$slot";
        } else {
            $url = "tls://$address/stream-" . self::persistentId($dsn, $slot);
            $options['ssl'] = $dsn->tls + ['peer_name' => self::hostAndPort($address)[0]];
        }
        $flags = \STREAM_CLIENT_CONNECT | ($dsn->persistent ? \STREAM_CLIENT_PERSISTENT : 0);
        $context = \stream_context_create($options);
        \set_error_handler($this->noteWarning(...), \E_WARNING);
        try {
            $this->stream = \stream_socket_client($url, $code, $message, $dsn->connectTimeout, $flags, $context)
                ?: throw new ConnectionException($message ?: $this->warning ?? 'could not connect');
        } finally {
            \restore_error_handler();
        }
    }

    final public function exchange(#[SensitiveParameter] array $commands, float $timeout): array
    {
        if (!\is_resource($this->stream)) {
            throw new ConnectionException('the connection was closed');
        }
        $lines = [];
        foreach ($commands as $command) {
            $lines[] = '*' . \count($command);
            foreach ($command as $word) {
                $lines[] = '$' . \strlen($word = (string) $word);
                $lines[] = $word;
            }
        }
        $lines[] = '';
        $bytes = \implode("\r\n", $lines);
        \stream_set_timeout($this->stream, $seconds = (int) $timeout, (int) (($timeout - $seconds) * 1e6));
        $error = null;
        $replies = $this->write($bytes) ? @self::read($this->stream, \count($commands), $error) : null;
        if ($replies === null) {
            $timedOut = $this->state()['timed_out'];
            throw new ConnectionException($timedOut ? "no reply within $timeout s" : $error ?? 'it hung up');
        }
        return $error === null ? $replies : throw new ServerException($error);
    }

    public function close(): void
    {
        if (\is_resource($this->stream)) {
            \fclose($this->stream);
        }
    }

    /** @return bool whether all of it went out */
    protected function write(#[SensitiveParameter] string $bytes): bool
    {
        return @\fwrite($this->stream, $bytes) === \strlen($bytes);
    }

    /**
     * @param resource $stream
     * @param string|null $error receives the first error reply
     * @return list<mixed>|null null if the replies are cut short, or are not RESP
     */
    private static function read(mixed $stream, int $count, ?string &$error): ?array
    {
        $replies = [];
        while ($count-- > 0) {
            $line = \fgets($stream);
            if ($line === false || $line[-1] !== "\n") {
                return null;
            }
            $type = $line[0];
            if ($type === '+') {
                $replies[] = true;
                continue;
            }
            $rest = \substr($line, 1, -2);
            $number = (int) $rest;
            if ($type === '$' && $number >= 0) {
                $value = \stream_get_contents($stream, $number);
                if (\strlen((string) $value) !== $number || \fgets($stream) !== "\r\n") {
                    return null;
                }
            } elseif ($type === '*' && $number >= 0) {
                if (($value = self::read($stream, $number, $error)) === null) {
                    return null;
                }
            } elseif ($type === ':') {
                $value = $number;
            } elseif ($type === '-') {
                $value = $error ??= $rest;
            } elseif ($line === "\$-1\r\n" || $line === "*-1\r\n") {
                $value = null;
            } else {
                return null;
            }
            $replies[] = $value;
        }
        return $replies;
    }
}
