<?php

declare(strict_types=1);

namespace Ephpm\SessionHandler;

use Ephpm\Kv\Connection;
use Ephpm\Kv\KvException;
use Ephpm\Kv\KvOpsInterface;
use Ephpm\Kv\SocketKvOps;
use InvalidArgumentException;
use SensitiveParameter;
use SessionHandlerInterface;
use SessionIdInterface;
use SessionUpdateTimestampHandlerInterface;

/**
 * PHP sessions in ephpm-kv, locked from session_start() until they are written or closed.
 *
 * Failures are exceptions. PHP turns a handler's "false" into a warning and lets the script go on
 * with a session that will never be saved.
 */
final class KvSessionHandler implements
    SessionHandlerInterface,
    SessionIdInterface,
    SessionUpdateTimestampHandlerInterface
{
    private const SHORTEST_DEFAULT_LEASE = 30;
    private const LONGEST_LOCK_TIME = 86400;

    /** Set if sessions are locked. */
    private readonly ?Connection $connection;
    private ?KvOpsInterface $ops;
    private ?LockedSession $held = null;
    /** True between open() and the first read(). */
    private bool $starting = false;
    /** What validateId() met, for read() to throw. */
    private ?KvException $failure = null;

    /**
     * @param int|null $ttlSeconds null for session.gc_maxlifetime, 0 for no expiry
     * @param KvOpsInterface|null $ops null for the daemon that the environment names; only SocketKvOps can lock
     * @param float $lockWaitSeconds how long a request waits for the lock before it fails
     * @param float|null $lockLeaseSeconds how long a request can keep others waiting; null for
     *     max_execution_time, and at least 30
     */
    public function __construct(
        private readonly string $prefix = 'php_session:',
        private readonly ?int $ttlSeconds = null,
        ?KvOpsInterface $ops = null,
        bool $locking = true,
        private readonly float $lockWaitSeconds = 30.0,
        private readonly ?float $lockLeaseSeconds = null,
    ) {
        if (($ttlSeconds ?? 0) < 0) {
            throw new InvalidArgumentException('$ttlSeconds must not be negative.');
        }
        if (!($lockWaitSeconds >= 0 && $lockWaitSeconds <= self::LONGEST_LOCK_TIME)) {
            throw new InvalidArgumentException('$lockWaitSeconds must be from 0 to 86400.');
        }
        if ($lockLeaseSeconds !== null && !($lockLeaseSeconds > 0 && $lockLeaseSeconds <= self::LONGEST_LOCK_TIME)) {
            throw new InvalidArgumentException('$lockLeaseSeconds must be above 0 and at most 86400.');
        }
        $this->ops = $ops;
        $this->connection = match (true) {
            !$locking => null,
            $ops === null => Connection::forSessions(),
            default => $ops instanceof SocketKvOps ? $ops->connection : null,
        };
    }

    public function open(string $path, string $name): bool
    {
        $this->release();
        $this->starting = true;
        $this->failure = null;
        return true;
    }

    public function close(): bool
    {
        $this->starting = false;
        $this->release();
        return true;
    }

    /** 160 random bits, in characters that every setting of PHP accepts. */
    // phpcs:ignore PSR1.Methods.CamelCapsMethodName -- PHP's interface names it.
    public function create_sid(): string
    {
        return \bin2hex(\random_bytes(20));
    }

    public function validateId(#[SensitiveParameter] string $id): bool
    {
        if (!$this->starting) {
            return $this->ops()->exists($this->prefix . $id);
        }
        // This is strict mode, where read() comes next and finds its work done.
        try {
            return $this->failure !== null || ($this->connection === null
                ? $this->ops()->exists($this->prefix . $id)
                : $this->lock($id)->payload !== null);
        } catch (KvException $e) {
            // PHP would take an exception for "no such session", and replace the user's cookie.
            $this->failure = $e;
            return true;
        }
    }

    public function read(#[SensitiveParameter] string $id): string
    {
        [$failure, $this->failure, $this->starting] = [$this->failure, null, false];
        if ($failure !== null) {
            throw $failure;
        }
        return ($this->connection === null ? $this->ops()->get($this->prefix . $id) : $this->lock($id)->payload) ?? '';
    }

    public function write(#[SensitiveParameter] string $id, #[SensitiveParameter] string $data): bool
    {
        if ($this->connection === null) {
            return $this->ops()->set($this->prefix . $id, $data, $this->ttl());
        }
        $this->take($id)->write($data, $this->ttl());
        return true;
    }

    public function updateTimestamp(#[SensitiveParameter] string $id, #[SensitiveParameter] string $data): bool
    {
        if ($this->held?->key !== $this->prefix . $id) {
            // A session that is gone was destroyed or has expired, and stays gone.
            $this->ops()->expire($this->prefix . $id, $this->ttl());
        } elseif ($this->held->payload === null) {
            $this->write($id, $data);
        } else {
            $this->take($id)->touch($this->ttl());
        }
        return true;
    }

    public function destroy(#[SensitiveParameter] string $id): bool
    {
        if ($this->connection === null) {
            $this->ops()->del($this->prefix . $id);
        } else {
            $this->take($id)->destroy();
        }
        return true;
    }

    /** Sessions expire in the store. */
    public function gc(int $max_lifetime): int
    {
        return 0;
    }

    private function lock(#[SensitiveParameter] string $id): LockedSession
    {
        $key = $this->prefix . $id;
        if ($this->held?->key === $key) {
            return $this->held;
        }
        $this->release();
        $lease = $this->lockLeaseSeconds
            ?? \min(\max(self::SHORTEST_DEFAULT_LEASE, (int) \ini_get('max_execution_time')), self::LONGEST_LOCK_TIME);
        return $this->held = new LockedSession($this->connection, $key, $lease, $this->lockWaitSeconds);
    }

    /** Hands over the lock, taking it first for callers that write without having read. */
    private function take(#[SensitiveParameter] string $id): LockedSession
    {
        $session = $this->lock($id);
        $this->held = null;
        return $session;
    }

    private function release(): void
    {
        $session = $this->held;
        $this->held = null;
        $session?->release();
    }

    private function ops(): KvOpsInterface
    {
        return $this->ops ??= new SocketKvOps($this->connection ?? Connection::forSessions());
    }

    private function ttl(): int
    {
        return $this->ttlSeconds ?? \max(1, (int) \ini_get('session.gc_maxlifetime'));
    }
}
