function [prob, TR] = run_protocol(prob, TR)
%RUN_PROTOCOL Run one solve, and do the vector operations that the library asks for.
%   docs/protocol.md defines the actions. They are nested functions so that they can change
%   the basis in place, where passing it to a function would copy it in every iteration.

% The values of TRLIB_CLA_*, TRLIB_CLT_CG and TRLIB_CLS_* in trlib_krylov.h.
INIT = 1;
RETRANSF = 2;
UPDATE_STATIO = 3;
UPDATE_GRAD = 4;
UPDATE_DIR = 5;
NEW_KRYLOV = 6;
CONV_HARD = 7;
OBJVAL = 8;
CG = 1;
FRESH_START = 1;
TRACE_REENTRIES = [5 6];
% A basis of up to this many entries has all its itmax+1 columns from the start, as in trlib 0.4.
FIRST_BASIS_ENTRIES = 2^22;
% trlib 0.4 warns beyond this many Lanczos steps.
MANY_LANCZOS_STEPS = 100;

n = numel(prob.grad);
init = TR.init;
if init == FRESH_START
    [s, g, gm, v, p, Hp] = deal(zeros(n, 1));
    [Q, MQ] = deal(zeros(n, 0));
else
    s = prob.s;
    g = prob.g;
    gm = prob.gm;
    v = prob.v;
    p = prob.p;
    Hp = prob.Hp;
    Q = prob.Q;
    MQ = prob.MQ;
end
lanczos_steps = 0;

TR = mex_trlib('s', TR, @perform);

% These two re-entries find h, but do not ask for the step.
if any(init == TRACE_REENTRIES) && TR.krylov_min_retval >= 0
    s = combine(Q, TR.fwork(TR.h_pointer:TR.h_pointer + TR.iter));
end
if lanczos_steps > MANY_LANCZOS_STEPS
    warning('trlib:warn_reorth', ...
        'After %d Lanczos steps the basis may have lost its orthogonality.', lanczos_steps);
end
prob.s = s;
prob.g = g;
prob.gm = gm;
prob.v = v;
prob.p = p;
prob.Hp = Hp;
prob.Q = Q;
prob.MQ = MQ;
prob.p_dot_Hp = TR.p_dot_Hp;

    function dots = perform(action, iter, ityp, flt, h, dots)
        % dots is [g_dot_g; v_dot_g; p_dot_Hp]. iter counts the columns from 0.
        switch action
            case INIT
                allocate_bases();
                dots(1:2) = open_space(prob.grad, 1);
                dots(3) = set_direction(-v);
            case RETRANSF
                s = combine(Q, h);
            case UPDATE_STATIO
                if ityp == CG
                    s = s + flt(1) * p;
                end
            case UPDATE_GRAD
                if ityp == CG
                    store_column(iter + 1, flt(2));
                    gm = g;
                    dots(1:2) = set_gradient(g + flt(1) * Hp);
                else
                    lanczos_steps = lanczos_steps + 1;
                    s = Hp + flt(1) * g + flt(2) * gm;
                    gm = flt(3) * g;
                    dots(1:2) = set_gradient(s);
                end
            case UPDATE_DIR
                dots(3) = set_direction(flt(1) * v + flt(2) * p);
                if ityp ~= CG
                    store_column(iter + 1, flt(1));
                end
            case NEW_KRYLOV
                dots(1:2) = open_space(random_orthogonal(Q(:, 1:iter + 1)), iter + 2);
                % Octave would share a plain slice with Q, and then copy Q at its next change.
                dots(3) = set_direction(1 * Q(:, iter + 2));
            case CONV_HARD
                dots(2) = squared_residual(flt(1), h);
            case OBJVAL
                dots(1) = s' * (apply_H(s) / 2 + prob.grad);
        end
    end

    function allocate_bases()
        Q = zeros(n, min(double(TR.itmax) + 1, ceil(FIRST_BASIS_ENTRIES / n)));
        % CONV_HARD needs M*s, which a handle for the inverse cannot give. M*Q comes at no product.
        if TR.ctl_invariant ~= 0
            MQ = Q;
        end
    end

    function store_column(column, factor)
        if column > size(Q, 2)
            width = min(2 * column, double(TR.itmax) + 1);
            Q(n, width) = 0;
            if ~isempty(MQ)
                MQ(n, width) = 0;
            end
        end
        Q(:, column) = factor * v;
        if ~isempty(MQ)
            MQ(:, column) = factor * g;
        end
    end

    function products = open_space(first_g, column)
        gm = zeros(n, 1);
        products = set_gradient(first_g);
        % A vector without a norm leaves a column of zeros, and the library then decides.
        if products(2) > 0 && isfinite(products(2))
            store_column(column, 1 / sqrt(products(2)));
        else
            store_column(column, 0);
            Q(:, column) = 0;
        end
    end

    function products = set_gradient(new_g)
        g = new_g;
        v = solve_M(g);
        products = [g' * g; v' * g];
    end

    function curvature = set_direction(new_p)
        p = new_p;
        Hp = apply_H(p);
        curvature = p' * Hp;
    end

    function value = squared_residual(lambda, h)
        r = apply_H(s) + prob.grad;
        % An interior solution has no h. MQ is empty if ctl_invariant was set only for a hotstart.
        if lambda ~= 0 && isempty(MQ)
            r = r + lambda * real_column(prob.apply_M(s), 'The result of prob.apply_M', n);
        elseif lambda ~= 0
            r = r + lambda * combine(MQ, h);
        end
        value = r' * solve_M(r);
    end

    function y = apply_H(x)
        y = real_column(prob.apply_H(x), 'The result of Hess (prob.apply_H)', n);
    end

    function y = solve_M(x)
        y = real_column(prob.solve_M(x), 'The result of M (prob.solve_M)', n);
    end
end

function y = combine(basis, h)
y = basis(:, 1:numel(h)) * h;
end
