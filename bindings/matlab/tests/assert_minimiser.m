function assert_minimiser(x, TR, H, g, radius, M)
% Asserts the conditions of More and Sorensen, which hold at a global minimiser and nowhere else.
if nargin < 6
    M = eye(numel(g));
end
lambda = TR.fwork(8);
length_of_x = sqrt(x' * M * x);
assert(norm((H + lambda * M) * x + g) <= 1e-7 * max(1, norm(g)));
assert(lambda >= max(0, -min(eig(full(H), full(M))) - 1e-7));
assert(length_of_x <= radius * (1 + 1e-7));
assert(lambda * (radius - length_of_x) <= 1e-7 * lambda * radius);
assert(TR.fwork(9), x' * H * x / 2 + g' * x, -1e-7);
end
