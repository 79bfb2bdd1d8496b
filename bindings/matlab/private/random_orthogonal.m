function z = random_orthogonal(Q)
%RANDOM_ORTHOGONAL Return a pseudo-random column that is orthogonal to the columns of Q.
%   It is the same on every run, and the caller's random generators are left alone.
n = size(Q, 1);

% Repeated squaring scrambles the indices. The prime is below 2^26, so each square is exact.
prime = 67108859;
offset = 41475556;
z = mod((1:n)', prime);
for pass = 1:4
    z = mod(mod(z + offset, prime) .^ 2, prime);
end
z = z / prime - 0.5;

% The columns are orthogonal only in M's inner product, and rounding can make them dependent.
[U, S] = svd(Q, 'econ');
U = U(:, diag(S) > max(size(Q)) * eps * S(1));
if size(U, 2) == n
    z(:) = 0;
end
% The second pass removes the rounding error of the first.
for pass = 1:2
    z = z - U * (U' * z);
end
end
